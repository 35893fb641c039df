\name{conditional_effects}
\alias{conditional_effects}
\alias{conditional_effects.fmala}
\alias{plot.fmala_effects}
\alias{plot_forecast}
\title{Figures of effects and forecasts}
\description{
  Predictions along one or two predictors, with the others at their means or baselines, as in \pkg{brms}.
  \code{plot_forecast} draws new rows along the time of the model's first series, beside the data.
}
\usage{
\method{conditional_effects}{fmala}(x, effects = NULL, conditions = NULL, ..., re_formula = NA,
    prob = 0.95, robust = TRUE,
    method = c("posterior_epred", "posterior_predict", "posterior_linpred"),
    categorical = FALSE, resolution = 100, dpar = NULL, resp = NULL)
\method{plot}{fmala_effects}(x, points = FALSE, ask = grDevices::dev.interactive(), ...)
plot_forecast(fit, newdata, re_formula = NULL, resp = NULL, ...)
}
\arguments{
  \item{x, fit}{A fit from \code{\link{fmala}}; for \code{plot}, its effects.}
  \item{effects}{Such as \code{"x"} or \code{"x:f"}. By default every main effect, two-way interaction, curve, surface and series.}
  \item{conditions}{A data frame of other values for the other predictors, with a curve for each row.}
  \item{re_formula}{The groups, series and fields that stay, beside those of the effect.}
  \item{prob}{Of the band.}
  \item{robust}{Whether the estimate is the median.}
  \item{method}{The expected response, a new one, or the linear predictor.}
  \item{categorical}{Whether to give each category's probability.}
  \item{resolution}{How many values a number takes.}
  \item{dpar, resp, newdata}{As in \code{\link{predict.fmala}}.}
  \item{points}{Whether to draw the data too.}
  \item{ask}{Whether to wait between figures.}
  \item{...}{For a figure, the arguments of \code{plot}.}
}
\value{A data frame for each effect, with the columns that \pkg{brms} gives. Of a forecast, one with its mean and 90\% bands.}
\examples{
fit <- fmala(weight ~ Time * Diet + (Time | Chick), ChickWeight)
plot(conditional_effects(fit, "Time:Diet"), points = TRUE)
}
