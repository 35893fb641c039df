# Methods for emmeans, which give the population's means: without the groups, series and fields.

# nolint start: object_name_linter. emmeans has chosen these names.
# Those that emmeans passes on for other packages' models. It passes on its own arguments too, so
# that an unknown one cannot be told from them.
arguments_for_other_models <- c(
  "component",
  "lin.pred",
  "lmer.df",
  "nlpar",
  "rescale",
  "resp",
  "unconditional",
  "vcov."
)

# Which `parameter` is asked for, and whether its linear predictor or the expected response.
means_asked_for <- function(
  fit,
  ...,
  dpar = "mu",
  epred = FALSE,
  mode = "link",
  re_formula = NA
) {
  refuse_other_arguments(..., except = setdiff(c(...names(), ""), arguments_for_other_models))
  if (!wants_population(re_formula)) {
    refuse("emmeans gives the population's means, so re_formula can only be NA", kind = "model")
  }
  if (isTRUE(inputs_of(fit)$arguments$nl) || length(of_fit(fit, "response_names")) > 1) {
    refuse("emmeans needs one response, and no nonlinear formula; use average_predictions()")
  }
  family <- of_fit(fit, "family")
  if (!mode %in% c("link", if (family$is_ordinal) c("latent", "mean.class"))) {
    refuse('mode is for an ordinal model, and can only be "latent" or "mean.class"', kind = "model")
  }
  is_mean <- epred || mode == "mean.class" || identical(dpar, "mean")
  dpar <- c(setdiff(dpar, "mean"), "mu")[1]
  if (!dpar %in% (if (is_mean) "mu" else names(family$links))) {
    refuse(
      "dpar can be ",
      toString(names(family$links)),
      ", and is not given with epred",
      kind = "model"
    )
  }
  list(parameter = dpar, is_mean = is_mean, family = family)
}

# A formula's terms without its groups, series and fields, and with a smooth as its variables.
population_terms <- function(formula, inputs) {
  terms <- stats::terms(without_dot(formula, inputs$dot)[-2])
  kept <- lapply(lapply(attr(terms, "term.labels"), str2lang), function(term) {
    if (head_of(term) %in% core("vocabulary")$curves) {
      return(lapply(intersect(all.vars(term), names(inputs$table)), as.name))
    }
    if (!is_bar(term) && !is_group(term) && !head_of(term) %in% core("term_names")) term
  })
  offsets <- as.list(attr(terms, "variables"))[1 + attr(terms, "offset")]
  c(
    unlist(kept),
    lapply(offsets, function(own) call("offset", learned_expression(own[[2]], inputs)))
  )
}

recover_data.fmala <- function(object, data = NULL, params = "pi", ...) {
  asked <- means_asked_for(object, ...)
  inputs <- inputs_of(object)
  formulas <- c(whole_formula(object), object$further)
  parameters <- c("mu", vapply(object$further, function(own) deparse1(own[[2]]), ""))
  used <- formulas[asked$is_mean | asked$family$is_categorical | parameters == asked$parameter]
  right <- Reduce(function(a, b) call("+", a, b), unlist(lapply(used, population_terms, inputs)), 1)
  env <- list2env(list(offset = stats::offset), parent = inputs$constants)
  terms <- stats::terms(stats::as.formula(call("~", right), env))
  if (asked$is_mean && !is.null(attr(terms, "offset"))) {
    refuse(
      'emmeans would add the offset to the means of epred; use type = "response"',
      kind = "model"
    )
  }
  variables <- as.list(attr(terms, "variables"))
  attr(terms, "predvars") <- as.call(c(
    variables[1],
    lapply(variables[-1], learned_expression, inputs)
  ))
  if (is.null(data)) {
    data <- model.frame(object)
  }
  params <- union(params, setdiff(all.vars(terms), c(names(inputs$table), inputs$lost)))
  # emmeans looks in the call for a transformed response, such as log(y).
  response <- response_in(object$formula[[2]])
  is_plain <- identical(response, object$variables[[1]]$expression)
  shows <- is_plain && asked$parameter == "mu" && asked$family$links$mu == "identity"
  shown <- if (shows) call("~", response, 1) else ~1
  emmeans::recover_data(call("fmala", shown), terms, NULL, data = data, params = params, ...)
}

# With every column that the formula needs, each of the class that it was fitted in.
completed_grid <- function(grid, fitted) {
  for (name in names(fitted)) {
    own <- fitted[[name]]
    if (is.null(grid[[name]])) {
      # it belongs to another predictor
      grid[[name]] <- rows_of(own, rep(1, nrow(grid)))
    } else if (inherits(own, c("Date", "POSIXct", "difftime")) && is.numeric(grid[[name]])) {
      attributes(grid[[name]]) <- attributes(own[0])
    }
  }
  grid
}

# How emmeans goes back from the link's scale, and what it then calls the means.
link_labels <- function(asked) {
  link <- asked$family$links[[asked$parameter]]
  is_mu <- asked$parameter == "mu"
  if (asked$is_mean || link == "identity" || is_mu && asked$family$is_ordinal) {
    return(list())
  }
  is_chance <- if (is_mu) asked$family$has_trials else link == "logit"
  is_rate <- is_mu & endsWith(asked$family$name, "poisson")
  list(
    tran = link,
    inv.lbl = c("prob", "rate", "response")[match(TRUE, c(is_chance, is_rate, TRUE))]
  )
}

emm_basis.fmala <- function(object, trms, xlev, grid, ...) {
  dependent_within <- 1e-11 # of a column's length: well above rounding, and below any posterior sd
  asked <- means_asked_for(object, ...)
  whole_grid <- completed_grid(grid, model.frame(object))
  found <- of_fit(
    object,
    "predict_grid",
    columns = new_columns(object, whole_grid, kept_terms(object, NA)),
    kind = if (asked$is_mean) "mean" else "linear",
    parameter = if (asked$parameter != "mu") asked$parameter
  )
  draws <- found$draws
  # What the fitted rows cannot estimate goes with coefficients that are NA, as for lm().
  is_unknown <- is.na(draws[1, ])
  unknown <- cbind(
    matrix(found$departures, nrow(grid)),
    outer(seq_len(nrow(grid)), which(is_unknown), "==")
  )
  draws[, is_unknown] <- 0
  # The grid's points are linear in a few of them. With all, a joint test would be singular.
  basis <- qr(draws, tol = dependent_within)
  independent <- basis$pivot[seq_len(basis$rank)]
  design <- t(qr.coef(basis, draws)[independent, , drop = FALSE])
  draws <- draws[, independent, drop = FALSE]
  null_space <- rbind(matrix(0, ncol(draws), ncol(unknown)), diag(ncol(unknown)))
  list(
    X = cbind(design, unknown),
    bhat = c(colMeans(draws), rep(NA, ncol(unknown))),
    nbasis = if (ncol(unknown) > 0) null_space else matrix(NA),
    V = stats::cov(draws),
    dffun = function(k, dfargs) Inf,
    dfargs = list(),
    # emmeans needs coda to summarise draws. Without it, their mean and covariance serve.
    post.beta = if (nzchar(system.file(package = "coda"))) draws else matrix(NA),
    misc = link_labels(asked)
  )
}
# nolint end
