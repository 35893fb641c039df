\name{average_predictions}
\alias{average_predictions}
\alias{average_comparisons}
\alias{average_slopes}
\alias{survival_curves}
\alias{hazard_ratios}
\title{Averages over a table}
\description{
  The mean prediction at each draw; its change, for each level against the first or a rise of 1; its slope; and the chance of
  surviving past each time. With a census as the table and its counts as the weights, the first is post-stratification.
  \code{hazard_ratios} is of the slopes of a Cox or Weibull model.
}
\usage{
average_predictions(fit, newdata = NULL, by = NULL, weights = NULL, ...)
average_comparisons(fit, variables = NULL, newdata = NULL, by = NULL, weights = NULL, ...)
average_slopes(fit, variables = NULL, newdata = NULL, by = NULL, weights = NULL, ...)
survival_curves(fit, newdata = NULL, by = NULL, times = NULL, ..., resp = NULL)
hazard_ratios(fit, probs = c(0.025, 0.975), summary = TRUE, resp = NULL)
}
\arguments{
  \item{fit}{From \code{\link{fmala}}.}
  \item{newdata}{A data frame; by default the fitted rows. With no \code{by}, each of its rows has a survival curve.}
  \item{by}{Columns within whose levels to average.}
  \item{weights}{A column's name, or a number for each row.}
  \item{variables}{The predictors to change; by default each in turn.}
  \item{times}{By default from 0 to the last that was fitted.}
  \item{resp, probs, summary}{As in \code{\link{predict.fmala}}.}
  \item{...}{\code{sums = TRUE} for totals; and \code{type}, \code{re_formula}, \code{dpar}, \code{resp} and \code{probs}, as in
    \code{\link{predict.fmala}}. The type is by default the expected response.}
}
\value{A data frame, whose attribute \code{"draws"} has a column for each of its rows. \code{plot} draws survival curves.}
\examples{
fit <- fmala(breaks ~ wool * tension, warpbreaks, poisson())
average_comparisons(fit, "wool", by = "tension")
}
