# The parameters and effects, in the shapes that lme4 and brms give them.

percent_names <- function(probs) {
  c("Estimate", "Est.Error", paste0("Q", 100 * probs, recycle0 = TRUE))
}

# A row for each column of draws.
intervals <- function(draws, probs) {
  each <- function(own) c(mean(own), stats::sd(own), stats::quantile(own, probs, names = FALSE))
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
    return("Intercept")
  }
  parts <- Map(
    function(variable, level) {
      own <- fit$variables[[variable]]
      if (!is.null(own$labels)) {
        level <- own$labels[as.integer(level)]
      }
      paste0(deparse1(own$expression, backtick = TRUE), level)
    },
    column$variables,
    column$levels
  )
  paste(parts, collapse = ":")
}

labels_of <- function(columns, prefix, fit) {
  paste0(prefix, vapply(columns, label_of, "", fit), recycle0 = TRUE)
}

# The names of the coefficients and any thresholds, each named by its label.
coefficient_names <- function(fit) {
  named <- lapply(fit$about$layout, function(predictor) {
    own <- vapply(
      predictor$coefficients,
      function(column) {
        paste0(predictor$prefix, if (length(column$variables) > 0) "beta_", column$name)
      },
      ""
    )
    stats::setNames(own, labels_of(predictor$coefficients, predictor$prefix, fit))
  })
  thresholds <- grep("^threshold\\[", fit$about$parameters, value = TRUE)
  c(stats::setNames(thresholds, thresholds), unlist(named))
}

# Each term (varying | by), with its columns' labels.
group_terms <- function(fit) {
  unlist(
    recursive = FALSE,
    lapply(fit$about$layout, function(predictor) {
      lapply(predictor$groups, function(group) {
        c(
          group,
          list(prefix = predictor$prefix, labels = labels_of(group$columns, predictor$prefix, fit))
        )
      })
    })
  )
}

by_group <- function(fit) {
  terms <- group_terms(fit)
  groups <- vapply(terms, `[[`, "", "name")
  split(terms, factor(groups, unique(groups)))
}

# The whole draws of one group's effects: a matrix with a column for each level, by label.
effects_of <- function(terms, fit) {
  unlist(
    recursive = FALSE,
    lapply(terms, function(term) {
      size <- length(term$levels)
      stats::setNames(
        nm = term$labels,
        lapply(seq_along(term$labels) - 1, function(k) {
          draws <- of_fit(fit, "whole_draws", first = term$first_effect + k * size, columns = size)
          `colnames<-`(draws, term$levels)
        })
      )
    })
  )
}

# Levels by statistics by labels; or draws by levels by labels.
stack_effects <- function(effects, summary, probs) {
  if (summary) {
    effects <- lapply(effects, intervals, probs)
  }
  first <- effects[[1]]
  names <- list(rownames(first), colnames(first), names(effects))
  array(unlist(effects, use.names = FALSE), c(dim(first), length(effects)), names)
}

as.matrix.fmala <- function(x, effects = FALSE, ...) {
  chkDots(...)
  if (!effects) {
    return(`colnames<-`(of_fit(x, "draws"), x$about$parameters))
  }
  names <- of_fit(x, "whole_names")
  `colnames<-`(of_fit(x, "whole_draws", first = 0, columns = length(names)), names)
}

as.array.fmala <- function(x, ...) {
  draws <- as.matrix(x, ...)
  shape <- c(nrow(draws) / x$about$chains, x$about$chains, ncol(draws))
  array(draws, shape, list(iteration = NULL, chain = NULL, variable = colnames(draws)))
}

as.data.frame.fmala <- function(x, ..., effects = FALSE) {
  as.data.frame(as.matrix(x, effects = effects), ...)
}

confint.fmala <- function(object, parm, level = 0.95, ...) {
  chkDots(...)
  draws <- as.matrix(object)
  coefficients <- coefficient_names(object)
  colnames(draws)[match(coefficients, colnames(draws))] <- names(coefficients)
  probs <- (1 + c(-level, level)) / 2
  ends <- intervals(draws[, parm, drop = FALSE], probs)[, -(1:2), drop = FALSE]
  `colnames<-`(ends, paste(100 * probs, "%"))
}

sigma.fmala <- function(object, ...) {
  if (!"sigma" %in% object$about$parameters) {
    refuse("this model has no parameter sigma", kind = "model")
  }
  mean(as.matrix(object)[, "sigma"])
}

fixef.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ...) {
  chkDots(...)
  names <- coefficient_names(object)
  draws <- `colnames<-`(as.matrix(object)[, names, drop = FALSE], names(names))
  if (summary) intervals(draws, probs) else draws
}

vcov.fmala <- function(object, ...) stats::cov(fixef(object, summary = FALSE))

ranef.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ...) {
  chkDots(...)
  lapply(by_group(object), function(terms) stack_effects(effects_of(terms, object), summary, probs))
}

coef.fmala <- function(object, summary = TRUE, probs = c(0.025, 0.975), ...) {
  chkDots(...)
  groups <- by_group(object)
  if (length(groups) == 0) {
    return(fixef(object, summary, probs))
  }
  parameters <- object$about$parameters
  whole <- of_fit(object, "whole_draws", first = 0, columns = length(parameters))
  fixed <- lapply(coefficient_names(object), function(name) whole[, match(name, parameters)])
  lapply(groups, function(terms) {
    effects <- effects_of(terms, object)
    # A far slope's intercepts are at its origin, and the coefficient's is at 0.
    for (term in terms) {
      for (k in which(vapply(term$columns, `[[`, 0, "origin") != 0)) {
        shift <- term$columns[[k]]$origin * effects[[term$labels[k]]]
        effects[[term$labels[1]]] <- effects[[term$labels[1]]] - shift
      }
    }
    sums <- lapply(stats::setNames(nm = union(names(fixed), names(effects))), function(label) {
      own <- if (label %in% names(effects)) effects[[label]] else 0 * effects[[1]]
      if (label %in% names(fixed)) own + fixed[[label]] else own
    })
    stack_effects(sums, summary, probs)
  })
}

# The draws of one group's sds, and of each entry of its correlation matrix.
variation_of <- function(terms, draws) {
  labels <- unlist(lapply(terms, `[[`, "labels"))
  sds <- matrix(0, nrow(draws), length(labels), dimnames = list(NULL, labels))
  correlations <- stats::setNames(nm = labels, lapply(labels, function(label) sds))
  for (label in labels) {
    correlations[[label]][, label] <- 1
  }
  for (term in terms) {
    size <- length(term$labels)
    sds[, term$labels] <- draws[, term$first_sd + seq_len(size)]
    pairs <- which(lower.tri(diag(size)) & term$correlated, arr.ind = TRUE)
    for (k in seq_len(nrow(pairs))) {
      ends <- term$labels[pairs[k, ]]
      own <- draws[, term$first_sd + size + k]
      correlations[[ends[1]]][, ends[2]] <- correlations[[ends[2]]][, ends[1]] <- own
    }
  }
  correlated <- any(vapply(terms, function(term) term$correlated && length(term$labels) > 1, NA))
  list(sd = sds, cor = if (correlated) correlations)
}

VarCorr.fmala <- function(x, sigma = 1, summary = TRUE, probs = c(0.025, 0.975), ...) {
  chkDots(...)
  draws <- as.matrix(x)
  all <- lapply(by_group(x), variation_of, draws)
  if ("sigma" %in% colnames(draws)) {
    all[["residual__"]] <- list(sd = draws[, "sigma", drop = FALSE])
  }
  lapply(all, function(own) {
    sds <- list(sd = if (summary) intervals(own$sd, probs) else own$sd)
    if (is.null(own$cor)) sds else c(sds, list(cor = stack_effects(own$cor, summary, probs)))
  })
}

priors <- function(fit) stats::setNames(fit$about$priors, fit$about$prior_names)

nobs.fmala <- function(object, ...) length(object$about$rows)
