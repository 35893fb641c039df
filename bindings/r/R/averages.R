# Averages and sums of predictions over a table. Each result has its draws as the attribute "draws".

# The `labels` of the groups that occur, and each row's group from 0.
groups_in <- function(table, by) {
  absent <- setdiff(by, names(table))
  if (length(absent) > 0) {
    refuse("the table has no column ", absent[1], kind = "data", column = absent[1])
  }
  if (length(by) == 0) {
    return(list(labels = as_table(list(), 1L), of_row = numeric(nrow(table))))
  }
  sorted <- do.call(order, unname(as.list(table[by])))
  is_first <- !duplicated(table[sorted, by, drop = FALSE])
  labels <- table[sorted[is_first], by, drop = FALSE]
  list(labels = labels, of_row = cumsum(is_first)[order(sorted)] - 1)
}

weights_in <- function(table, weights) {
  if (is.character(weights)) {
    if (!isTRUE(weights %in% names(table))) {
      refuse("the table has no column ", toString(weights), kind = "data")
    }
    weights <- table[[weights]]
  }
  if (!is.null(weights)) as.double(weights)
}

# With a `change`, of the differences between its two tables.
averages <- function(
  fit,
  table,
  by,
  weights,
  ...,
  change = NULL,
  sums = FALSE,
  type = c("response", "link", "prediction", "probs"),
  re_formula = NULL,
  dpar = NULL,
  resp = NULL,
  probs = c(0.025, 0.975),
  times = NULL
) {
  refuse_other_arguments(...)
  kinds <- c(response = "mean", link = "link", prediction = "response", probs = "probabilities")
  groups <- groups_in(table, by)
  kept <- kept_terms(fit, re_formula)
  found <- on_rows(
    fit,
    "average",
    if (is.null(change)) table else change$to,
    kept,
    baseline = if (!is.null(change)) new_columns(fit, change$from, kept),
    per = change$per,
    groups = groups$of_row,
    weights = weights_in(table, weights),
    sums = sums,
    kind = kinds[[match.arg(type)]],
    seed = if (match.arg(type) == "prediction") seed_for_noise(NULL),
    per_trial = inputs_of(fit)$is_share,
    parameter = dpar,
    response = resp,
    times = times
  )
  each <- nrow(groups$labels)
  labels <- rows_of(groups$labels, rep_len(seq_len(each), ncol(found$values)))
  if (length(found$categories) > 0) {
    name <- if (!is.null(times)) "time" else if (is_several(fit, resp)) "response" else "category"
    name <- make.unique(c(by, name))[length(by) + 1]
    labels[[name]] <- rep(if (is.null(times)) found$categories else times, each = each)
  }
  table <- cbind(`rownames<-`(labels, NULL), intervals(found$values, probs))
  structure(table, draws = found$values)
}

is_several <- function(fit, resp) is.null(resp) && length(of_fit(fit, "response_names")) > 1

table_or_fitted <- function(fit, newdata) {
  if (is.null(newdata)) model.frame(fit) else as.data.frame(newdata, optional = TRUE)
}

average_predictions <- function(fit, newdata = NULL, by = NULL, weights = NULL, ...) {
  averages(fit, table_or_fitted(fit, newdata), by, weights, ...)
}

average_changes <- function(fit, variables, newdata, by, weights, is_slope, ...) {
  predictors <- predictors_of(fit)
  table <- table_or_fitted(fit, newdata)
  if (is.null(variables)) {
    variables <- unique(unlist(predictors$usual))
    has_slope <- vapply(model.frame(fit)[variables], is.numeric, NA)
    variables <- variables[!is_slope | has_slope & !variables %in% predictors$discrete]
  }
  if (length(variables) == 0) {
    refuse("the model has no predictor that can be changed in this way", kind = "model")
  }
  parts <- list()
  for (name in variables) {
    for (change in changes_of(fit, predictors, name, table, is_slope)) {
      own <- averages(fit, table, by, weights, ..., change = change)
      named <- cbind(term = name, contrast = change$label, own)
      parts <- c(parts, list(structure(named, draws = attr(own, "draws"))))
    }
  }
  structure(do.call(rbind, parts), draws = do.call(cbind, lapply(parts, attr, "draws")))
}

average_comparisons <- function(
  fit,
  variables = NULL,
  newdata = NULL,
  by = NULL,
  weights = NULL,
  ...
) {
  average_changes(fit, variables, newdata, by, weights, is_slope = FALSE, ...)
}

average_slopes <- function(fit, variables = NULL, newdata = NULL, by = NULL, weights = NULL, ...) {
  average_changes(fit, variables, newdata, by, weights, is_slope = TRUE, ...)
}

survival_curves <- function(fit, newdata = NULL, by = NULL, times = NULL, ..., resp = NULL) {
  table <- table_or_fitted(fit, newdata)
  if (!is.null(newdata) && is.null(by)) {
    by <- make.unique(c(names(table), "row"))[ncol(table) + 1]
    table[[by]] <- seq_len(nrow(table))
  }
  if (is.null(times)) {
    times <- of_fit(fit, "survival_times", response = resp)
  }
  curves <- average_predictions(fit, table, by, ..., resp = resp, times = as.double(times))
  structure(curves, by = by, class = c("fmala_curves", "data.frame"))
}
