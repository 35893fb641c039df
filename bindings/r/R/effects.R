# nolint start: object_name_linter. brms has chosen these names.

# With a row for each of the `conditions`, which replace the typical values.
under_conditions <- function(grid, conditions, varied) {
  if (is.null(conditions)) {
    return(cbind(grid, cond__ = factor(1)))
  }
  conditions <- as.data.frame(conditions)
  unknown <- setdiff(names(conditions), c(names(grid), "cond__"))
  if (length(unknown) > 0) {
    refuse("conditions has ", unknown[1], ", which is no predictor", kind = "data")
  }
  which <- rep(seq_len(nrow(conditions)), each = nrow(grid))
  grid <- rows_of(grid, rep(seq_len(nrow(grid)), nrow(conditions)))
  set <- setdiff(names(conditions), varied)
  grid[set] <- conditions[which, set, drop = FALSE]
  labels <- do.call(paste, c(Map(paste, names(conditions), "=", conditions), sep = ", "))
  grid$cond__ <- factor(labels[which], unique(labels))
  grid
}

# A term that is of a varied predictor stays, whatever re_formula says.
effect_draws <- function(fit, grid, varied, re_formula, ...) {
  kept <- kept_terms(fit, re_formula)
  inputs <- inputs_of(fit)
  is_varied <- vapply(fit$variables, function(own) any(sources_of(own, inputs) %in% varied), NA)
  kept$columns <- names(which(is_varied))
  kept$variables <- of_fit(fit, "effect_columns")$all
  on_rows(fit, "predict", grid, kept, per_trial = TRUE, ...)
}

effect_table <- function(grid, varied, found, probs, robust) {
  labels <- found$categories
  grid <- rows_of(grid, rep(seq_len(nrow(grid)), max(1, length(labels))))
  grid[paste0("effect", seq_along(varied), "__")] <- grid[varied]
  if (length(labels) > 0) {
    grid$cats__ <- factor(rep(labels, each = nrow(grid) / length(labels)), labels)
  }
  grid[c("estimate__", "se__", "lower__", "upper__")] <- intervals(found$values, probs, robust)
  structure(`rownames<-`(grid, NULL), effects = varied)
}

conditional_effects.fmala <- function(
  x,
  effects = NULL,
  conditions = NULL,
  ...,
  re_formula = NA,
  prob = 0.95,
  robust = TRUE,
  method = c("posterior_epred", "posterior_predict", "posterior_linpred"),
  categorical = FALSE,
  resolution = 100,
  dpar = NULL,
  resp = NULL
) {
  refuse_other_arguments(...)
  kinds <- c(posterior_epred = "mean", posterior_predict = "response", posterior_linpred = "link")
  kind <- if (categorical) "probabilities" else kinds[[match.arg(method)]]
  predictors <- predictors_of(x)
  chosen <- if (is.null(effects)) predictors$usual else strsplit(effects, " *: *")
  if (length(chosen) == 0) {
    refuse("the model has no predictor whose effect could be shown", kind = "model")
  }
  tables <- lapply(chosen, function(varied) {
    grid <- grid_for(x, predictors, varied, resolution)
    if (is.null(effects) && length(varied) == 2 && !is.numeric(grid[[varied[1]]])) {
      # A number goes along the axis.
      varied <- varied[order(!vapply(grid[varied], is.numeric, NA))]
      grid <- grid_for(x, predictors, varied, resolution)
    }
    grid <- under_conditions(grid, conditions, varied)
    asked <- list(kind = kind, parameter = dpar, response = resp, seed = 1)
    found <- do.call(effect_draws, c(list(x, grid, varied, re_formula), asked))
    table <- effect_table(grid, varied, found, (1 + c(-prob, prob)) / 2, robust)
    responses <- c(dpar, resp, of_fit(x, "response_names"))
    is_of_response <- kind %in% c("mean", "response") && is.null(c(dpar, table$cats__))
    structure(
      table,
      response = if (is.null(table$cats__)) responses[1] else "",
      points = if (is_of_response) data_points(x, varied[1], resp)
    )
  })
  names(tables) <- vapply(tables, function(own) paste(attr(own, "effects"), collapse = ":"), "")
  structure(tables, class = "fmala_effects")
}
# nolint end

data_points <- function(fit, name, resp) {
  own <- response_of(fit, resp)
  per <- if (length(own$trials) > 0) own$trials / own$per else 1
  data.frame(x = model.frame(fit)[[name]][own$places], y = own$values / per)
}

hazard_ratios <- function(fit, probs = c(0.025, 0.975), summary = TRUE, resp = NULL) {
  found <- of_fit(fit, "hazard_ratios", response = resp)
  draws <- `colnames<-`(found$draws, labels_of(found$columns, fit))
  if (summary) intervals(draws, probs) else draws
}
