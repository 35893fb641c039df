# Methods for the generics of loo, bayesplot, posterior, rstantools and brms. None of those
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

kfold <- function(x, ...) pass_on(quote(loo::kfold))

bayes_R2 <- function(object, ...) {
  (if (inherits(object, "fmala")) bayes_R2.fmala else rstantools::bayes_R2)(object, ...)
}

conditional_effects <- function(x, ...) {
  (if (inherits(x, "fmala")) conditional_effects.fmala else brms::conditional_effects)(x, ...)
}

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

# The responses, and then a new data set in each row. A censored response cannot stand beside those,
# so it is drawn within its bounds, and all of them then come from one draw of the posterior.
responses_and_replicates <- function(fit, type, ndraws, seed, resp) {
  usual <- 500 # data sets, which place a 5% quantile to within 1%
  response <- response_of(fit, resp)
  if (!response$is_censored || type == "km_overlay") {
    new <- posterior_predict.fmala(fit, ndraws = ndraws, seed = seed, resp = resp)
    return(rbind(response$values, new[, response$places, drop = FALSE]))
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
    response = resp,
    seed = seed_for_noise(seed)
  )
  t(t(all) / response$per)
}

events_of <- function(fit, resp) {
  response <- response_of(fit, resp)
  censoring <- response$censoring
  if (!all(censoring %in% 0:1)) {
    refuse("a Kaplan-Meier curve needs censoring on the right alone", kind = "model")
  }
  replace(rep(1, length(response$values)), which(censoring == 1), 0)
}

pp_check.fmala <- function(
  object,
  type = "dens_overlay",
  ndraws = NULL,
  ...,
  seed = NULL,
  resp = NULL
) {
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
      arguments[[name]] <- model.frame(object)[[own]][response_of(object, resp)$places]
      if (is.null(arguments[[name]])) {
        refuse("the formula has no column ", own, kind = "data")
      }
    }
  }
  if (type == "km_overlay" && is.null(arguments$status_y)) {
    arguments$status_y <- events_of(object, resp)
  }
  all <- responses_and_replicates(object, type, ndraws, seed, resp)
  do.call(function(...) check(all[1, ], all[-1, , drop = FALSE], ...), arguments)
}

# nolint end
