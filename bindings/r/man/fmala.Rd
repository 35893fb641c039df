\name{fmala}
\alias{fmala}
\alias{update.fmala}
\title{Fit a Bayesian regression}
\description{
  Draws from the exact posterior of a multilevel, time-series or spatial regression. Nothing is compiled.
}
\usage{
fmala(formula, data = NULL, family = stats::gaussian(), priors = NULL, graph = NULL,
      weights = NULL, subset = NULL, offset = NULL, seed = 1, chains = 4, warmup = NULL,
      draws = NULL, thin = 1, threads = 0, sampler = "auto", progress = interactive(),
      moves = NULL, data2 = NULL, nl = FALSE, rescor = NULL, sample_prior = "no",
      contrasts = NULL, all_rows = FALSE)

\method{update}{fmala}(object, formula., ..., evaluate = TRUE)
}
\arguments{
  \item{formula}{As in \code{lm} and \pkg{lme4}, with any of \code{s(x)}, \code{te(x, z)}, \code{mo(x)},
    \code{unstr(visit, id)}, \code{cosy(visit, id)}, \code{(1 | p | g)}, \code{(1 | gr(id, cov = A))}, \code{rw1(t)}, \code{rw2(t)}, \code{ar1(t)},
    \code{seasonal(t, 12)}, \code{bym2(area)}, \code{matern(row, column)} and \code{spde(x, y)}. The response may be
    \code{cbind(successes, failures)} or \code{Surv(time, event)}, or be followed by \code{| trials(n)}, \code{cens(c)},
    \code{weights(w)} or \code{se(s)}. A list such as \code{list(y ~ x, sigma ~ z)} gives another parameter a predictor.
    Several responses are \code{mvbind(a, b) ~ x}, or a list of formulas.}
  \item{data}{A data frame. Rows with a missing predictor are left out.}
  \item{family}{\code{gaussian()}, \code{poisson()}, \code{binomial()}, \code{Gamma()} or \code{inverse.gaussian()}, with any
    link of \code{glm}; or a name such as \code{"student"}, \code{"negative_binomial"}, \code{"beta"},
    \code{"weibull"}, \code{"cumulative"}, \code{"categorical"}, \code{"tweedie"}, \code{"cox"},
    \code{"zero_inflated_poisson"} or \code{"hurdle_gamma"}. Several responses may have a list, with one each.}
  \item{priors}{Those that replace the defaults: \code{c(sd = "normal(0, 1)")}, or \code{list(sd ~ normal(0, 1))}.
    \code{\link{priors}} lists their names.}
  \item{graph}{For \code{bym2}: two columns of neighbouring areas, or a square matrix. Its rows are the areas that name
    them, or else the areas in their order.}
  \item{weights}{The trials, where the response is a proportion of successes. It is then predicted as a proportion.}
  \item{subset}{A condition on the rows, or their numbers. Messages then count the chosen rows.}
  \item{offset}{The same as \code{offset(...)} in the formula.}
  \item{seed}{The same data and seed give the same draws, on one kind of processor. \code{set.seed} has no effect.}
  \item{chains}{How many to run.}
  \item{warmup}{Sweeps of warm-up for each chain. By default it follows the model's size.}
  \item{draws}{For each chain. By default they are doubled until R-hat and ESS pass.}
  \item{thin}{Sweeps for each draw.}
  \item{threads}{0 is one for each core.}
  \item{sampler}{\code{"auto"}, or one such as \code{"fmala"} or \code{"mala-trajectory"}.}
  \item{progress}{Whether to show how far a long run has got.}
  \item{moves}{By name, in place of those that \code{\link{plan}} would list.}
  \item{data2}{A list of what \code{gr()} names, as its \code{cov}, \code{precision}, \code{pedigree} or \code{tree}: a matrix
    with names, a data frame of id, dam and sire, or a tree of \pkg{ape}.}
  \item{nl}{If true, the first formula is an expression in columns and parameters, and each of those has a formula after it.
    Their coefficients need priors.}
  \item{rescor}{Whether several responses have correlated residuals. Gaussian ones do by default.}
  \item{sample_prior}{\code{"only"} leaves out the responses, for checking the priors.}
  \item{contrasts}{As in \code{lm}.}
  \item{all_rows}{Past 200,000 rows, \code{summary(fit, all = TRUE)} has each row's \code{eta} only with this.}
  \item{object}{A fit.}
  \item{formula.}{Changes to the formula, as in \code{\link{update.formula}}.}
  \item{...}{Other arguments to change. The rest are as they were in the fit, and so are its rows.}
  \item{evaluate}{If false, the new call is returned.}
}
\value{
  A fit of class \code{"fmala"}, which \code{saveRDS} keeps whole. It holds the columns, constants and functions that the
  formula uses, with the rows that \code{subset} left out.

  A mistake is an error of class \code{"fmala_error"}, with a \code{kind}, \code{row} and \code{column}. Warnings have the
  class \code{"fmala_data_warning"} or \code{"fmala_convergence_warning"}, and a \code{remedy}.
}
\seealso{\code{\link{summary.fmala}}, \code{\link{fixef.fmala}}, \code{\link{predict.fmala}}, \code{\link{loo.fmala}}}
\examples{
fit <- fmala(weight ~ Time * Diet + (Time | Chick), ChickWeight)
fit
}
