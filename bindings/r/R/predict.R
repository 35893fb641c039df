# Predictions, from the whole draws. With no newdata they are for the fitted rows with a response.

# nolint start: object_name_linter. Other packages have chosen these names.
# The arguments that lme4 and brms name differently, or that are always on here.
wants_population <- function(
  re_formula,
  re.form = re_formula,
  allow_new_levels,
  allow.new.levels,
  ...
) {
  chkDots(..., which.call = -3)
  if (is.null(re.form)) {
    return(FALSE)
  }
  if (identical(re.form, NA) || deparse1(re.form) %in% c("~0", "~1")) {
    return(TRUE)
  }
  refuse("re_formula is NULL for all the terms, or NA for no group, series or field")
}

predictions <- function(fit, newdata, kind, re_formula, ..., probs = NULL) {
  population <- wants_population(re_formula, ...)
  columns <- if (!is.null(newdata)) new_columns(fit, newdata, population)
  found <- of_fit(
    fit,
    "predict",
    columns = columns,
    kind = kind,
    population = population,
    probabilities = probs
  )
  for (note in found$notes) {
    message(note)
  }
  if (!is.null(newdata)) {
    return(found$values)
  }
  rows <- fit$about$rows
  if (is.null(probs)) found$values[, rows, drop = FALSE] else found$values[rows, , drop = FALSE]
}

# Evenly spaced, so that every call gives the same ones.
some_draws <- function(draws, ndraws) {
  if (is.null(ndraws)) {
    return(draws)
  }
  if (whole_number(ndraws, "ndraws") > nrow(draws)) {
    refuse("ndraws is ", ndraws, ", and the fit has ", nrow(draws), " whole draws", kind = "model")
  }
  draws[round(seq(1, nrow(draws), length.out = ndraws)), , drop = FALSE]
}

summarised <- function(fit, newdata, kind, re_formula, summary, probs, ...) {
  if (!summary) {
    return(predictions(fit, newdata, kind, re_formula, ...))
  }
  values <- predictions(fit, newdata, kind, re_formula, ..., probs = as.double(probs))
  `colnames<-`(values, percent_names(probs))
}

posterior_predict.fmala <- function(object, newdata = NULL, re_formula = NULL, ndraws = NULL, ...) {
  some_draws(predictions(object, newdata, "response", re_formula, ...), ndraws)
}

posterior_epred.fmala <- function(object, newdata = NULL, re_formula = NULL, ndraws = NULL, ...) {
  some_draws(predictions(object, newdata, "mean", re_formula, ...), ndraws)
}

posterior_linpred.fmala <- function(
  object,
  transform = FALSE,
  newdata = NULL,
  re_formula = NULL,
  ndraws = NULL,
  ...
) {
  if (!is.logical(transform)) {
    refuse("name the new rows, as in posterior_linpred(fit, newdata = new)")
  }
  eta <- some_draws(predictions(object, newdata, "link", re_formula, ...), ndraws)
  if (transform) {
    eta[] <- family(object)$linkinv(eta)
  }
  eta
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
  type = c("prediction", "response", "link"),
  summary = TRUE,
  probs = c(0.025, 0.975),
  ...
) {
  kind <- c(prediction = "response", response = "mean", link = "link")[[match.arg(type)]]
  summarised(object, newdata, kind, re_formula, summary, probs, ...)
}

residuals.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ...) {
  y <- of_fit(object, "responses")
  if (!summary) {
    return(t(y - t(fitted(object, summary = FALSE, ...))))
  }
  means <- fitted(object, probs = 1 - probs, ...)
  errors <- cbind(y - means[, 1], means[, 2], y - means[, -(1:2), drop = FALSE])
  `colnames<-`(errors, percent_names(probs))
}

log_lik.fmala <- function(object, newdata = NULL, ndraws = NULL, ...) {
  chkDots(...)
  if (!is.null(newdata)) {
    refuse("log_lik is of the fitted rows alone", kind = "model")
  }
  some_draws(of_fit(object, "log_likelihood"), ndraws)
}
# nolint end
