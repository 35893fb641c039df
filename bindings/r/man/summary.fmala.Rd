\name{summary.fmala}
\alias{summary.fmala}
\alias{plot.fmala}
\alias{plan}
\alias{priors}
\alias{save_figures}
\title{Show a fit}
\description{A fit's table, its priors and its figures.}
\usage{
\method{summary}{fmala}(object, all = FALSE, ...)
\method{plot}{fmala}(x, variable = NULL, ask = grDevices::dev.interactive(), ...)
plan(fit)
priors(fit)
save_figures(fit, folder)
}
\arguments{
  \item{object, x, fit}{A fit from \code{\link{fmala}}.}
  \item{all}{Whether to add a row for every effect, and for each row's linear predictor.}
  \item{variable}{The parameters whose densities and traces are drawn; by default all.}
  \item{ask}{Whether to wait before each new page.}
  \item{folder}{Where to write the figures.}
  \item{...}{For \code{plot}, graphical parameters.}
}
\value{
  \code{summary} gives a list whose \code{table} is a data frame. \code{plan} gives text: each move of the sampler and its
  metric, with the reason for it and how it did. \code{priors} gives each prior by its name; "joint" is the
  coefficients' default. \code{save_figures} writes the coefficients, a predictive check and any smooths, series or maps as
  SVG, and returns their paths.
}
\examples{
fit <- fmala(dist ~ s(speed), cars)
summary(fit)$table
plan(fit)
priors(fit)
save_figures(fit, tempfile())
}
