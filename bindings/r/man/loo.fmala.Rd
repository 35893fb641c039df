\name{loo.fmala}
\alias{loo.fmala}
\alias{log_lik.fmala}
\alias{pp_check.fmala}
\alias{as_draws_df.fmala}
\alias{loo}
\alias{kfold}
\alias{kfold.fmala}
\alias{bayes_R2}
\alias{bayes_R2.fmala}
\alias{log_lik}
\alias{pp_check}
\alias{as_draws_df}
\title{Compare and check fits}
\description{
  Methods for \pkg{loo}, \pkg{bayesplot} and \pkg{posterior}, which must be installed. \pkg{emmeans} takes a fit too, and
  gives means without the groups, series and fields. It takes \code{dpar}, \code{epred}, and for an ordinal model
  \code{mode = "mean.class"}. So do \pkg{marginaleffects}, \pkg{insight}, \pkg{performance} and \pkg{broom}.
}
\usage{
\method{loo}{fmala}(x, ..., save_psis = FALSE, cores = NULL, reloo = FALSE)
\method{kfold}{fmala}(x, ..., K = 10, folds = NULL, group = NULL, time = NULL, seed = 1,
      cores = NULL)
\method{bayes_R2}{fmala}(object, ..., resp = NULL, re_formula = NULL, summary = TRUE,
         robust = FALSE, probs = c(0.025, 0.975))
\method{log_lik}{fmala}(object, newdata = NULL, ndraws = NULL, ..., re_formula = NULL,
        allow_new_levels = TRUE, resp = NULL)
\method{pp_check}{fmala}(object, type = "dens_overlay", ndraws = NULL, ..., seed = NULL,
         resp = NULL)
\method{as_draws_df}{fmala}(x, effects = FALSE, ...)
}
\arguments{
  \item{x, object}{A fit from \code{\link{fmala}}.}
  \item{save_psis}{Whether to keep the weights. Without them, \code{loo} never holds draws times rows in memory.}
  \item{cores}{By default the fit's \code{threads}.}
  \item{reloo}{Whether to refit without each row whose Pareto k is too high.}
  \item{K}{The number of folds.}
  \item{folds}{By default they are random. \code{"grouped"} or \code{"stratified"} by \code{group}; \code{"loo"}; or a fold for each row.}
  \item{group}{A column's name, or a value for each row. With no \code{K}, each of its levels is a fold.}
  \item{time}{Likewise. It is cut into stretches, and each but the first is predicted from those before it.}
  \item{re_formula, allow_new_levels, resp, summary, robust, probs}{As in \code{\link{predict.fmala}}.}
  \item{seed}{Of the folds; or of the new responses, by default from R's generator.}
  \item{newdata}{New rows, with their responses.}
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
