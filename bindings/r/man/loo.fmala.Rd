\name{loo.fmala}
\alias{loo.fmala}
\alias{log_lik.fmala}
\alias{pp_check.fmala}
\alias{as_draws_df.fmala}
\alias{loo}
\alias{log_lik}
\alias{pp_check}
\alias{as_draws_df}
\title{Compare and check fits}
\description{
  Methods for \pkg{loo}, \pkg{bayesplot} and \pkg{posterior}, which must be installed. \pkg{emmeans} takes a fit too, and
  gives means without the groups, series and fields. It takes \code{dpar}, \code{epred}, and for an ordinal model
  \code{mode = "mean.class"}.
}
\usage{
\method{loo}{fmala}(x, ..., save_psis = FALSE, cores = NULL)
\method{log_lik}{fmala}(object, newdata = NULL, ndraws = NULL, ...)
\method{pp_check}{fmala}(object, type = "dens_overlay", ndraws = NULL, ..., seed = NULL)
\method{as_draws_df}{fmala}(x, effects = FALSE, ...)
}
\arguments{
  \item{x, object}{A fit from \code{\link{fmala}}.}
  \item{save_psis}{Whether to keep the weights. Without them, \code{loo} never holds draws times rows in memory.}
  \item{cores}{By default the fit's \code{threads}.}
  \item{seed}{Of the new responses; by default from R's generator.}
  \item{newdata}{Must be \code{NULL}.}
  \item{ndraws}{How many of the whole draws to use.}
  \item{type}{What follows \code{ppc_} in the name of a check of \pkg{bayesplot}.}
  \item{effects}{If true, the whole draws, with every effect.}
  \item{...}{For \code{loo}, further fits to compare. For \code{pp_check}, that check's arguments. \code{group} and \code{x} may name a column.}
}
\value{What those packages give. \code{log_lik} gives draws by the fitted rows that have a response. Of several fits,
  \code{loo} gives a list of \code{loos} and their \code{diffs}. \code{pp_check} draws each censored response within its bounds.}
\examples{
fit <- fmala(dist ~ speed, cars)
if (requireNamespace("loo")) loo(fit)
}
