\name{fixef.fmala}
\alias{fixef.fmala}
\alias{ranef.fmala}
\alias{coef.fmala}
\alias{VarCorr.fmala}
\alias{as.matrix.fmala}
\alias{confint.fmala}
\alias{fixef}
\alias{ranef}
\alias{VarCorr}
\title{Coefficients, group effects and their variation}
\description{These have the shapes that \pkg{brms} gives them.}
\usage{
\method{fixef}{fmala}(object, summary = TRUE, probs = c(0.025, 0.975), ...,
      robust = FALSE)
\method{ranef}{fmala}(object, summary = TRUE, probs = c(0.025, 0.975), ...,
      robust = FALSE)
\method{coef}{fmala}(object, summary = TRUE, probs = c(0.025, 0.975), ...,
      robust = FALSE)
\method{VarCorr}{fmala}(x, sigma = 1, summary = TRUE, probs = c(0.025, 0.975), ...,
      robust = FALSE)
\method{confint}{fmala}(object, parm, level = 0.95, ...)
\method{as.matrix}{fmala}(x, effects = FALSE, ...)
}
\arguments{
  \item{object, x}{A fit from \code{\link{fmala}}.}
  \item{summary}{If false, the draws are returned.}
  \item{probs}{Of the quantiles.}
  \item{parm}{Names or numbers of parameters; by default all.}
  \item{level}{The posterior probability of each central interval.}
  \item{effects}{If true, the whole draws: up to 4000, evenly spaced, at which every effect was stored.}
  \item{robust}{If true, the median and MAD take the place of the mean and sd.}
  \item{sigma}{Must be 1.}
  \item{...}{Any other argument is an error.}
}
\value{
  \code{fixef} gives a matrix with a row for each coefficient. \code{ranef} gives for each group an array of levels by
  statistics by terms, and \code{coef} the same with the coefficients added. \code{VarCorr} gives each group's \code{sd} and any
  \code{cor} and \code{cov}. \code{as.matrix} gives draws by parameters, as does \code{as.data.frame}; \code{as.array} parts the chains.
  \code{sigma} gives the posterior mean of sigma.
}
\examples{
fit <- fmala(weight ~ Time + (Time | Chick), ChickWeight)
fixef(fit)[, "Estimate"]
head(ranef(fit)$Chick[, , "Time"])
VarCorr(fit)$Chick$sd
}
