# Predictions, from the whole draws. With no newdata they are for the fitted rows with a response.

# nolint start: object_name_linter. Other packages have chosen these names.


# With none given it comes from R's generator, so that set.seed() repeats a call.
seed_for_noise <- function(seed) {
  whole_number(if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed, "seed")
}

# Draws by rows; or with `probabilities`, a summary of each row. The arguments after the dots are
# those that every method takes, as brms and lme4 name them.
predictions <- function(
  fit,
  newdata,
  kind,
  re_formula,
  probabilities = NULL,
  ...,
  re.form = re_formula,
  allow.new.levels = TRUE,
  allow_new_levels = allow.new.levels,
  sample_new_levels = "gaussian",
  dpar = NULL,
  nlpar = NULL,
  resp = NULL,
  seed = NULL
) {
  refuse_other_arguments(...)
  if (!identical(sample_new_levels, "gaussian")) {
    refuse('sample_new_levels can only be "gaussian": a new level is drawn from its distribution')
  }
  is_noisy <- kind == "response" && is.null(probabilities)
  found <- on_rows(
    fit,
    "predict",
    newdata,
    kept_terms(fit, re.form),
    kind = kind,
    refuse_new_levels = !allow_new_levels,
    response = resp,
    parameter = if (is.null(nlpar)) dpar else nlpar,
    per_trial = inputs_of(fit)$is_share,
    seed = if (is_noisy || !is.null(seed)) seed_for_noise(seed),
    probabilities = probabilities
  )
  rows <- if (is.null(newdata)) fit$about$rows else seq_len(NROW(as.data.frame(newdata)))
  in_rows(found$values, rows, found$categories, is_summary = !is.null(probabilities))
}

# Some rows of the core's answer. Any categories are its third dimension, as in brms.
in_rows <- function(values, rows, categories, is_summary) {
  k <- length(categories)
  if (k == 0) {
    return(if (is_summary) values[rows, , drop = FALSE] else values[, rows, drop = FALSE])
  }
  named <- function(all) `dimnames<-`(all, list(NULL, NULL, categories))
  if (is_summary) {
    all <- array(values, c(nrow(values) / k, k, ncol(values)))
    return(named(aperm(all, c(1, 3, 2)))[rows, , , drop = FALSE])
  }
  named(array(values, c(nrow(values), ncol(values) / k, k)))[, rows, , drop = FALSE]
}

# Evenly spaced, so that every call gives the same ones.
some_draws <- function(draws, ndraws) {
  if (is.null(ndraws)) {
    return(draws)
  }
  if (whole_number(ndraws, "ndraws") > nrow(draws)) {
    refuse("ndraws is ", ndraws, ", and the fit has ", nrow(draws), " whole draws", kind = "model")
  }
  chosen <- round(seq(1, nrow(draws), length.out = ndraws))
  if (is.matrix(draws)) draws[chosen, , drop = FALSE] else draws[chosen, , , drop = FALSE]
}

draws_of <- function(fit, newdata, kind, re_formula, ndraws, ...) {
  some_draws(predictions(fit, newdata, kind, re_formula, NULL, ...), ndraws)
}

summarised <- function(
  fit,
  newdata,
  kind,
  re_formula,
  summary,
  probs,
  ...,
  ndraws = NULL,
  robust = FALSE
) {
  if (summary && is.null(ndraws) && !robust) {
    values <- predictions(fit, newdata, kind, re_formula, as.double(probs), ...)
    return(`colnames<-`(values, percent_names(probs)))
  }
  draws <- draws_of(fit, newdata, kind, re_formula, ndraws, ...)
  if (!summary || is.matrix(draws)) {
    return(if (summary) intervals(draws, probs, robust) else draws)
  }
  simplify2array(lapply(asplit(draws, 3), intervals, probs, robust))
}

posterior_predict.fmala <- function(object, newdata = NULL, re_formula = NULL, ndraws = NULL, ...) {
  draws_of(object, newdata, "response", re_formula, ndraws, ...)
}

posterior_epred.fmala <- function(object, newdata = NULL, re_formula = NULL, ndraws = NULL, ...) {
  draws_of(object, newdata, "mean", re_formula, ndraws, ...)
}

posterior_linpred.fmala <- function(
  object,
  transform = FALSE,
  newdata = NULL,
  re_formula = NULL,
  ndraws = NULL,
  ...,
  dpar = "mu"
) {
  if (!is.logical(transform)) {
    refuse("name the new rows, as in posterior_linpred(fit, newdata = new)")
  }
  kind <- if (transform) "mean" else "link"
  dpar <- c(dpar, "mu")[1]
  is_whole <- dpar == "mu" && is_categorical(object)
  draws_of(object, newdata, kind, re_formula, ndraws, ..., dpar = if (!is_whole) dpar)
}

fitted.fmala <- function(
  object,
  newdata = NULL,
  re_formula = NULL,
  scale = c("response", "linear"),
  summary = TRUE,
  probs = c(0.025, 0.975),
  ...
) {
  kind <- c(response = "mean", linear = "link")[[match.arg(scale)]]
  summarised(object, newdata, kind, re_formula, summary, probs, ...)
}

predict.fmala <- function(
  object,
  newdata = NULL,
  re_formula = NULL,
  type = c("prediction", "response", "link", "probs"),
  summary = TRUE,
  probs = c(0.025, 0.975),
  ...
) {
  kinds <- c(prediction = "response", response = "mean", link = "link", probs = "probabilities")
  kind <- kinds[[match.arg(type)]]
  if (kind == "response" && summary && is_categorical(object)) {
    kind <- "probabilities"
  }
  summarised(object, newdata, kind, re_formula, summary, probs, ...)
}

is_categorical <- function(fit) {
  of_fit(fit, "family", response = of_fit(fit, "response_names")[1])$is_categorical
}

# The response, as the formula gave it: a share stays a share. `places` are its rows among those
# that have any response.
response_of <- function(fit, resp = NULL) {
  own <- of_fit(fit, "response", response = resp)
  own$per <- if (inputs_of(fit)$is_share) own$trials else 1
  own$values <- own$values / own$per
  own$places <- match(own$rows, fit$about$rows)
  own
}

residuals.fmala <- function(
  object,
  summary = TRUE,
  probs = c(0.025, 0.975),
  ...,
  type = "response",
  resp = NULL,
  seed = NULL
) {
  if (identical(type, "quantile")) {
    refuse_other_arguments(...)
    return(of_fit(object, "quantile_residuals", response = resp, seed = seed_for_noise(seed)))
  }
  passed_on <- c("re_formula", "re.form", "allow_new_levels", "allow.new.levels")
  refuse_other_arguments(..., except = c(passed_on, "ndraws", "robust"))
  if (!identical(type, "response") || !is.null(seed)) {
    refuse('type is "response", or "quantile", which alone takes a seed', kind = "model")
  }
  if (is_categorical(object)) {
    refuse("categories with no order have no residuals; pp_check() checks them", kind = "model")
  }
  response <- response_of(object, resp)
  if (response$is_censored) {
    warn_of(
      "a censored row's residual is that of its bound, and not of its value",
      "fmala_data_warning"
    )
  }
  y <- response$values
  if (!summary) {
    means <- fitted(object, summary = FALSE, resp = resp, ...)
    return(t(y - t(means[, response$places, drop = FALSE])))
  }
  means <- fitted(object, probs = 1 - probs, resp = resp, ...)[response$places, , drop = FALSE]
  errors <- cbind(y - means[, 1], means[, 2], y - means[, -(1:2), drop = FALSE])
  `colnames<-`(errors, percent_names(probs))
}

log_lik.fmala <- function(
  object,
  newdata = NULL,
  ndraws = NULL,
  ...,
  re_formula = NULL,
  allow_new_levels = TRUE,
  resp = NULL
) {
  refuse_other_arguments(...)
  values <- on_rows(
    object,
    "log_likelihood",
    newdata,
    kept_terms(object, re_formula),
    roles = c("response", "trials"),
    refuse_new_levels = !allow_new_levels,
    response = resp
  )$values
  some_draws(if (is.null(newdata)) values[, object$about$rows, drop = FALSE] else values, ndraws)
}

# Each data set is from a draw of its own.
simulate.fmala <- function(object, nsim = 1, seed = NULL, ...) {
  seed <- seed_for_noise(seed)
  all <- posterior_predict.fmala(object, ..., seed = seed)
  if (!is.matrix(all)) {
    refuse("simulate() is of one response at a time; name it, as resp =", kind = "model")
  }
  first <- seed %% max(1, nrow(all) - whole_number(nsim, "nsim") + 1)
  chosen <- some_draws(all[seq(first + 1, nrow(all)), , drop = FALSE], nsim)
  structure(stats::setNames(as.data.frame(t(chosen)), paste0("sim_", seq_len(nsim))), seed = seed)
}
# nolint end
