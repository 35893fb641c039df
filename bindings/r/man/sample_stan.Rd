\name{sample_stan}
\alias{sample_stan}
\alias{sample_brms}
\title{Sample a Stan program, or any model of brms}
\description{
  The model runs unchanged, and fmala's sampler takes the place of Stan's. \pkg{rstan} translates the program, which is
  then compiled, once in an R session.
}
\usage{
sample_stan(model, data = list(), seed = 1, chains = 4, warmup = NULL,
  draws = NULL, thin = 1, threads = 0, initial = NULL, sampler = "auto",
  moves = NULL, progress = interactive())

sample_brms(formula, data, ..., chains = 4, iter = 2000,
  warmup = floor(iter/2), thin = 1, cores = getOption("mc.cores", 0),
  seed = NA, init = NULL, control = NULL, silent = 1, refresh = NULL,
  file = NULL, sampler = "auto", moves = NULL)
}
\arguments{
  \item{model}{A \file{.stan} file, or what \code{rstan::stan_model} returns.}
  \item{data}{For \code{sample_stan}, a named list or a JSON file. In a list, an array of one number needs \code{as.array}.}
  \item{formula, ...}{The arguments of \code{brms::brm} that say what the model is, or what to keep of it, such as
    \code{family}, \code{prior} and \code{save_pars}. Any other is refused by name.}
  \item{seed}{With \code{NA}, one from R's generator.}
  \item{chains, thin}{How many chains there are, and the steps between two draws.}
  \item{warmup}{The most steps that warm-up may take; by default 1000. It often settles far sooner.}
  \item{draws}{For each chain; by default 2000.}
  \item{iter}{As in \code{brm}: each chain keeps \code{(iter - warmup) / thin} draws.}
  \item{threads, cores}{With 0, every core.}
  \item{initial, init}{A list with a value of every parameter, or a list of those for each chain, or a function that
    gives one. \code{init} may also be \code{"random"} or 0.}
  \item{control}{A list that may have \code{adapt_delta}, the acceptance to aim at.}
  \item{progress, silent, refresh}{Progress is shown in an interactive session, unless \code{silent} is 2 or \code{refresh} is 0.}
  \item{file}{Where the fit is saved; if it is there already, it is read instead.}
  \item{sampler}{\code{"auto"}, or \code{"nuts"} for plain NUTS with a diagonal metric.}
  \item{moves}{In place of the \code{\link{plan}}'s own, as in \code{"no-u-turn"}.}
}
\value{
  \code{sample_stan} gives the parameters, transformed parameters and generated quantities under Stan's names. Its
  \code{summary}, \code{as.matrix}, \code{as.array} and \code{as_draws_df} take \code{variable}, which names values or
  whole arrays. \code{sample_brms} gives a \code{brmsfit}, which \code{update} and \code{kfold} refit in the same way.
}
\examples{
\dontrun{
fit <- sample_brms(count ~ zAge + (1 | patient), brms::epilepsy, poisson())
summary(fit)
}
}
