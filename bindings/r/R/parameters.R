# The parameters and effects, in the shapes that lme4 and brms give them.

percent_names <- function(probs) {
  c("Estimate", "Est.Error", paste0("Q", 100 * probs, recycle0 = TRUE))
}

# A row for each column of draws. If `robust`, it has their median and MAD for their mean and sd.
intervals <- function(draws, probs, robust = FALSE) {
  each <- function(own) {
    if (anyNA(own)) {
      return(rep(NA_real_, 2 + length(probs)))
    }
    moments <- if (robust) c(stats::median(own), stats::mad(own)) else c(mean(own), stats::sd(own))
    c(moments, stats::quantile(own, probs, names = FALSE))
  }
  all <- vapply(seq_len(ncol(draws)), function(k) each(draws[, k]), numeric(2 + length(probs)))
  matrix(
    t(all),
    ncol(draws),
    2 + length(probs),
    dimnames = list(colnames(draws), percent_names(probs))
  )
}

# As lm() names a column of its design.
label_of <- function(column, fit) {
  if (length(column$variables) == 0) {
    return(paste0(column$prefix, sub("^intercept$", "Intercept", column$name)))
  }
  parts <- Map(
    function(variable, level) {
      own <- fit$variables[[variable]]
      if (!is.null(own$labels)) {
        level <- own$labels[as.integer(level)]
      }
      paste0(if (is.null(own)) variable else deparse1(own$expression, backtick = TRUE), level)
    },
    column$variables,
    column$levels
  )
  paste0(column$prefix, paste(parts, collapse = ":"))
}

# Level 2 of dose and the column dose2 would have one label.
labels_of <- function(columns, fit) make.unique(vapply(columns, label_of, "", fit))

# Draws by rows by labels, from every row of one label and then those of the next; or, summarised,
# rows by statistics by labels.
stacked <- function(draws, rows, labels, summary, probs, robust) {
  if (!summary) {
    return(array(draws, c(nrow(draws), length(rows), length(labels)), list(NULL, rows, labels)))
  }
  table <- intervals(draws, probs, robust)
  shape <- c(length(rows), length(labels), ncol(table))
  aperm(array(table, shape, list(rows, labels, colnames(table))), c(1, 3, 2))
}

# A list with what `each` gives for every grouping, from its description and its number.
by_grouping <- function(fit, each) {
  groupings <- of_fit(fit, "groupings")
  names <- make.unique(vapply(groupings, `[[`, "", "name"))
  stats::setNames(Map(each, groupings, seq_along(groupings)), names)
}

by_level <- function(fit, coefficients, ...) {
  by_grouping(fit, function(grouping, k) {
    found <- of_fit(fit, "draws_by_level", grouping = k, coefficients = coefficients)
    stacked(found$draws, grouping$levels, labels_of(found$columns, fit), ...)
  })
}

as.matrix.fmala <- function(x, effects = FALSE, ...) {
  refuse_other_arguments(...)
  if (!effects) {
    return(`colnames<-`(of_fit(x, "draws"), x$about$parameters))
  }
  names <- of_fit(x, "whole_names")
  `colnames<-`(of_fit(x, "whole_draws", first = 0, columns = length(names)), names)
}

by_chain <- function(draws, chains) {
  shape <- c(nrow(draws) / chains, chains, ncol(draws))
  array(draws, shape, list(iteration = NULL, chain = NULL, variable = colnames(draws)))
}

as.array.fmala <- function(x, ...) by_chain(as.matrix(x, ...), x$about$chains)

as.data.frame.fmala <- function(x, ..., effects = FALSE) {
  refuse_other_arguments(..., except = names(formals(as.data.frame.matrix)))
  as.data.frame(as.matrix(x, effects = effects), ...)
}

confint.fmala <- function(object, parm, level = 0.95, ...) {
  refuse_other_arguments(...)
  draws <- as.matrix(object)
  coefficients <- of_fit(object, "coefficients")
  colnames(draws)[coefficients$places] <- labels_of(coefficients$columns, object)
  probs <- (1 + c(-level, level)) / 2
  ends <- intervals(draws[, parm, drop = FALSE], probs)[, -(1:2), drop = FALSE]
  `colnames<-`(ends, paste(100 * probs, "%"))
}

sigma.fmala <- function(object, ...) {
  refuse_other_arguments(..., except = "use.fallback")
  if (!"sigma" %in% object$about$parameters) {
    refuse("this model has no parameter sigma", kind = "model")
  }
  mean(as.matrix(object)[, "sigma"])
}

fixef.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ..., robust = FALSE) {
  refuse_other_arguments(...)
  coefficients <- of_fit(object, "coefficients")
  draws <- as.matrix(object)[, coefficients$places, drop = FALSE]
  colnames(draws) <- labels_of(coefficients$columns, object)
  if (summary) intervals(draws, probs, robust) else draws
}

vcov.fmala <- function(object, ..., correlation = FALSE) {
  refuse_other_arguments(...)
  (if (correlation) stats::cor else stats::cov)(fixef(object, summary = FALSE))
}

ranef.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ..., robust = FALSE) {
  refuse_other_arguments(...)
  by_level(object, FALSE, summary, probs, robust)
}

coef.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ..., robust = FALSE) {
  refuse_other_arguments(...)
  all <- by_level(object, TRUE, summary, probs, robust)
  if (length(all) > 0) all else fixef(object, summary, probs, robust = robust)
}

VarCorr.fmala <- function(
  x,
  sigma = 1,
  summary = TRUE,
  probs = c(0.025, 0.975),
  ...,
  robust = FALSE
) {
  refuse_other_arguments(...)
  if (!identical(as.double(sigma), 1)) {
    refuse(
      "the sds are on the scale of the predictor, and sigma cannot rescale them",
      kind = "model"
    )
  }
  sds <- function(draws) list(sd = if (summary) intervals(draws, probs, robust) else draws)
  all <- by_grouping(x, function(grouping, k) {
    found <- of_fit(x, "variation", grouping = k)
    labels <- labels_of(grouping$columns, x)
    matrices <- found[if (grouping$correlated) c("cor", "cov")]
    c(
      sds(`colnames<-`(found$sd, labels)),
      lapply(matrices, stacked, labels, labels, summary, probs, robust)
    )
  })
  if ("sigma" %in% x$about$parameters) {
    all[["residual__"]] <- sds(as.matrix(x)[, "sigma", drop = FALSE])
  }
  all
}

priors <- function(fit) stats::setNames(fit$about$priors, fit$about$prior_names)

nobs.fmala <- function(object, ...) {
  refuse_other_arguments(..., except = "use.fallback")
  length(object$about$rows)
}
