# Methods for the generics of loo, bayesplot, posterior, rstantools and insight. None of those
# packages is loaded until it is needed, since together they take longer to load than most fits.

# nolint start: object_name_linter. Other packages have chosen these names.
posterior_predict <- function(object, ...) {
  (if (inherits(object, "fmala")) posterior_predict.fmala else rstantools::posterior_predict)(
    object,
    ...
  )
}

posterior_epred <- function(object, ...) {
  (if (inherits(object, "fmala")) posterior_epred.fmala else rstantools::posterior_epred)(
    object,
    ...
  )
}

posterior_linpred <- function(object, ...) {
  (if (inherits(object, "fmala")) posterior_linpred.fmala else rstantools::posterior_linpred)(
    object,
    ...
  )
}

log_lik <- function(object, ...) {
  (if (inherits(object, "fmala")) log_lik.fmala else rstantools::log_lik)(object, ...)
}

# Calls another package's generic as the user would have, since it may read its arguments' names.
pass_on <- function(generic) {
  call <- sys.call(-1)
  call[[1]] <- generic
  eval.parent(call, 2)
}

loo <- function(x, ...) pass_on(quote(loo::loo))

pp_check <- function(object, ...) bayesplot::pp_check(object, ...)

as_draws_df <- function(x, ...) posterior::as_draws_df(x, ...)

prior_summary.fmala <- function(object, ...) {
  refuse_other_arguments(...)
  priors(object)
}

posterior_interval.fmala <- function(object, prob = 0.9, ...) {
  rstantools::posterior_interval(as.matrix(object, ...), prob)
}

as_draws_df.fmala <- function(x, effects = FALSE, ...) {
  posterior::as_draws_df(as.array(x, effects = effects, ...))
}

as_draws.fmala <- function(x, ...) as_draws_df.fmala(x, ...)

loo_of <- function(fit, name, save_psis, threads) {
  # loo_compare() warns if the fits' `yhash` differ.
  named <- function(own) structure(own, model_name = name, yhash = response_of(fit)$digest)
  if (save_psis) {
    return(named(loo::loo(log_lik.fmala(fit), r_eff = rep(1, nobs(fit)), save_psis = TRUE)))
  }
  found <- of_fit(
    fit,
    "loo",
    threads = if (is.null(threads)) fit$threads else whole_number(threads, "cores")
  )
  warn_of(found$warnings, "fmala_convergence_warning")
  own <- found$pointwise
  estimates <- rbind(elpd_loo = found$elpd, p_loo = found$p, looic = c(-2, 2) * found$elpd)
  named(structure(
    list(
      estimates = `colnames<-`(estimates, c("Estimate", "SE")),
      pointwise = cbind(
        elpd_loo = own[, 1],
        mcse_elpd_loo = own[, 2],
        p_loo = own[, 3],
        looic = -2 * own[, 1],
        influence_pareto_k = own[, 4]
      ),
      diagnostics = list(pareto_k = own[, 4], n_eff = own[, 5], r_eff = rep(1, nrow(own))),
      psis_object = NULL
    ),
    dims = c(found$draws, nrow(own)),
    class = c("psis_loo", "importance_sampling_loo", "loo")
  ))
}

loo.fmala <- function(x, ..., save_psis = FALSE, cores = NULL) {
  fits <- list(x, ...)
  names <- vapply(as.list(substitute(list(x, ...)))[-1], function(own) deparse(own, nlines = 1), "")
  if (...length() == 1 && is.logical(..1) && is.null(names(fits))) {
    return(loo_of(x, names[1], ..1, cores))
  }
  do.call(refuse_other_arguments, Filter(function(own) !inherits(own, "fmala"), fits))
  loos <- stats::setNames(Map(loo_of, fits, names, save_psis, list(cores)), names)
  if (length(loos) == 1) loos[[1]] else list(loos = loos, diffs = loo::loo_compare(loos))
}

# The responses, and then a new data set in each row. A censored response cannot stand beside those,
# so it is drawn within its bounds, and all of them then come from one draw of the posterior.
responses_and_replicates <- function(fit, type, ndraws, seed) {
  usual <- 500 # data sets, which place a 5% quantile to within 1%
  response <- response_of(fit)
  if (!response$is_censored || type == "km_overlay") {
    return(rbind(response$values, posterior_predict.fmala(fit, ndraws = ndraws, seed = seed)))
  }
  if (startsWith(type, "loo")) {
    refuse("the check ", type, " cannot be made of censored responses", kind = "model")
  }
  warn_of(
    "y is partly simulated: each censored response is drawn from the model, within its bounds",
    "fmala_data_warning"
  )
  data_sets <- if (is.null(ndraws)) usual else whole_number(ndraws, "ndraws")
  all <- of_fit(
    fit,
    "completed_and_new_responses",
    data_sets = data_sets,
    seed = seed_for_noise(seed)
  )
  t(t(all) / response$per)
}

events_of <- function(fit) {
  censoring <- response_of(fit)$censoring
  if (!all(censoring %in% 0:1)) {
    refuse("a Kaplan-Meier curve needs censoring on the right alone", kind = "model")
  }
  replace(rep(1, nobs(fit)), which(censoring == 1), 0)
}

pp_check.fmala <- function(object, type = "dens_overlay", ndraws = NULL, ..., seed = NULL) {
  overlaid <- 10 # data sets: more would hide the observed one
  check <- getExportedValue("bayesplot", paste0("ppc_", type))
  if (is.null(ndraws) && grepl("overlay|^hist$|^dens$|^boxplot$|^scatter$", type)) {
    ndraws <- overlaid
  }
  arguments <- list(...)
  # As in brms, these may name a column.
  for (name in intersect(names(arguments), c("group", "x"))) {
    own <- arguments[[name]]
    if (all(is.character(own), length(own) == 1)) {
      arguments[[name]] <- model.frame(object)[[own]]
      if (is.null(arguments[[name]])) {
        refuse("the formula has no column ", own, kind = "data")
      }
    }
  }
  if (type == "km_overlay" && is.null(arguments$status_y)) {
    arguments$status_y <- events_of(object)
  }
  all <- responses_and_replicates(object, type, ndraws, seed)
  do.call(function(...) check(all[1, ], all[-1, , drop = FALSE], ...), arguments)
}

# insight would guess at a class that it does not know, and performance would report those guesses.
model_info.fmala <- function(x, ...) {
  refuse("the packages insight and performance cannot read a fit from fmala()", kind = "model")
}

is_mixed_model.fmala <- function(x) model_info.fmala(x)
# nolint end
