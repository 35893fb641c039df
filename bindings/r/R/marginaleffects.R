# Methods for marginaleffects and broom.
# nolint start: object_name_linter. Those packages have chosen these names.

get_predict.fmala <- function(model, newdata = model.frame(model), type = "response", ...) {
  kinds <- c(response = "mean", link = "link", prediction = "response", probs = "probabilities")
  if (!isTRUE(type %in% names(kinds))) {
    refuse("type can be ", toString(names(kinds)), kind = "model")
  }
  # marginaleffects passes on its own arguments too.
  given <- list(...)
  ours <- given[names(given) %in% c(names(formals(predictions)), "ndraws")]
  do.call(refuse_other_arguments, given[names(given) %in% c("draw_ids", "incl_autocor")])
  ours <- utils::modifyList(list(re_formula = NULL, ndraws = NULL), ours, keep.null = TRUE)
  draws <- do.call(draws_of, c(list(model, newdata, kinds[[type]]), ours))
  groups <- if (is.matrix(draws)) "main_marginaleffect" else dimnames(draws)[[3]]
  draws <- matrix(draws, nrow(draws))
  found <- data.frame(
    rowid = if (is.null(newdata[["rowid"]])) seq_len(nrow(newdata)) else newdata[["rowid"]],
    group = rep(groups, each = nrow(newdata)),
    estimate = apply(draws, 2, stats::median)
  )
  structure(found, posterior_draws = t(draws))
}

get_coef.fmala <- function(model, ...) fixef(model)[, "Estimate"]

get_vcov.fmala <- function(model, vcov = NULL, ...) {
  if (!is.null(vcov) && !is.logical(vcov)) {
    refuse("the uncertainty is the posterior's, so vcov cannot be given", kind = "model")
  }
  NULL
}

# As broom.mixed names a mixed model's.
tidy.fmala <- function(
  x,
  effects = c("fixed", "ran_pars"),
  conf.int = TRUE,
  conf.level = 0.95,
  exponentiate = FALSE,
  ...
) {
  refuse_other_arguments(...)
  effects <- match.arg(effects, c("fixed", "ran_pars", "ran_vals"), several.ok = TRUE)
  fixed <- fixef(x, summary = FALSE)
  colnames(fixed) <- sub("Intercept$", "(Intercept)", colnames(fixed))
  others <- !seq_along(x$about$parameters) %in% of_fit(x, "coefficients")$places
  draws <- list(
    fixed = if (exponentiate) exp(fixed) else fixed,
    ran_pars = as.matrix(x)[, others, drop = FALSE],
    ran_vals = if ("ran_vals" %in% effects) as.matrix(x, TRUE)[, -seq_along(others), drop = FALSE]
  )[effects]
  all <- do.call(rbind, lapply(draws, intervals, (1 + c(-conf.level, conf.level)) / 2))
  colnames(all) <- c("estimate", "std.error", "conf.low", "conf.high")
  table <- data.frame(
    effect = rep(effects, vapply(draws, ncol, 0)),
    term = rownames(all),
    all[, c(TRUE, TRUE, conf.int, conf.int), drop = FALSE],
    row.names = NULL
  )
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}

glance.fmala <- function(x, ...) {
  refuse_other_arguments(...)
  rows <- summary(x)$table
  data.frame(
    nobs = nobs(x),
    pss = x$about$draws,
    max.rhat = max(rows$rhat, na.rm = TRUE),
    min.ess = min(rows$ess_bulk, na.rm = TRUE)
  )
}
# nolint end
