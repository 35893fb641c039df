# Methods for insight and performance. insight would guess at what it is not told, and performance
# would report those guesses, so each is answered or refused here.
# nolint start: object_name_linter. Those packages have chosen these names.

# Of a first formula, as insight divides it.
find_formula.fmala <- function(x, ...) {
  whole <- without_dot(whole_formula(x), inputs_of(x)$dot)
  terms <- summands(whole[[3]])
  is_random <- vapply(terms, is_group, NA)
  whole[[3]] <- Reduce(function(a, b) call("+", a, b), c(terms[!is_random], if (all(is_random)) 1))
  random <- lapply(terms[is_random], function(own) stats::as.formula(call("~", own[[2]])))
  found <- list(conditional = whole, random = if (length(random) == 1) random[[1]] else random)
  structure(Filter(length, found), class = c("insight_formula", "list"))
}

find_predictors.fmala <- function(x, effects = "fixed", flatten = FALSE, ...) {
  inputs <- inputs_of(x)
  predictors <- predictors_of(x)
  of_population <- Filter(function(own) "population" %in% own$roles, x$variables)
  fixed <- c(unlist(lapply(of_population, sources_of, inputs)), unlist(predictors$usual))
  found <- list(conditional = unique(fixed), random = setdiff(predictors$all, fixed))
  found <- Filter(length, found[c(effects != "random", effects != "fixed")])
  if (flatten || length(found) == 0) unlist(found, use.names = FALSE) else found
}

find_response.fmala <- function(x, ...) {
  of_response <- Filter(function(own) "response" %in% own$roles, x$variables)
  unique(unlist(lapply(of_response, sources_of, inputs_of(x)), use.names = FALSE))
}

get_response.fmala <- function(x, ...) response_of(x)$values

get_data.fmala <- function(x, ...) model.frame(x)

is_mixed_model.fmala <- function(x) length(of_fit(x, "groupings")) > 0

model_info.fmala <- function(x, ...) {
  responses <- of_fit(x, "response_names")
  family <- of_fit(x, "family", response = responses[1])
  response <- response_of(x, responses[1])
  has <- function(pattern) grepl(pattern, family$name)
  info <- insight::model_info(stats::lm(y ~ 1, list(y = c(1, 2, 4))))
  info[vapply(info, is.logical, NA)] <- FALSE
  utils::modifyList(info, list(
    is_bayesian = TRUE,
    is_mixed = is_mixed_model.fmala(x),
    is_multivariate = length(responses) > 1,
    is_linear = has("^(gaussian|student)$"),
    is_binomial = family$has_trials,
    is_bernoulli = family$has_trials && all(response$trials == 1),
    is_logit = family$links$mu == "logit",
    is_probit = family$links$mu == "probit",
    is_poisson = has("poisson"),
    is_negbin = has("negative_binomial"),
    is_count = has("poisson|negative_binomial"),
    is_zero_inflated = has("zero_inflated|hurdle"),
    is_hurdle = has("hurdle"),
    is_beta = has("^beta$"),
    is_ordinal = family$is_ordinal,
    is_categorical = family$is_categorical,
    is_censored = response$is_censored,
    is_survival = has("cox"),
    link_function = family$links$mu,
    family = family$name,
    n_obs = nobs(x)
  ))
}

link_inverse.fmala <- function(x, ...) family(x)$linkinv

link_function.fmala <- function(x, ...) family(x)$linkfun

find_parameters.fmala <- function(x, flatten = FALSE, ...) {
  names <- rownames(fixef(x))
  if (flatten) names else list(conditional = names)
}

get_parameters.fmala <- function(x, ...) as.data.frame(fixef(x, summary = FALSE))

get_predicted.fmala <- function(x, data = NULL, predict = "expectation", ...) {
  kinds <- c(expectation = "mean", response = "mean", link = "link", prediction = "response")
  re_formula <- if (isFALSE(list(...)$include_random)) NA
  draws <- predictions(x, data, kinds[[match.arg(predict, names(kinds))]], re_formula)
  if (!is.matrix(draws)) {
    refuse("insight cannot hold several values for a row; use posterior_epred()", kind = "model")
  }
  iterations <- stats::setNames(as.data.frame(t(draws)), paste0("iter_", seq_len(nrow(draws))))
  structure(colMeans(draws), iterations = iterations, class = c("get_predicted", "numeric"))
}

get_residuals.fmala <- function(x, type = "response", ...) {
  as.matrix(residuals(x, type = type))[, 1]
}

get_loglikelihood.fmala <- function(x, ...) {
  refuse("a posterior has no maximised likelihood, and so no AIC; use loo()", kind = "model")
}

# On the scale of eta, with the residual variance of Nakagawa and Schielzeth (2013).
get_variance.fmala <- function(x, ...) {
  own <- family(x)
  is_plain <- length(x$further) == 0 && !any(all.names(x$formula[[3]]) %in% core("term_names"))
  residual <- switch(
    paste(own$family, own$link),
    "gaussian identity" = sigma(x)^2,
    "binomial logit" = ,
    "cumulative logit" = pi^2 / 3,
    "binomial probit" = ,
    "cumulative probit" = 1
  )
  if (is.null(residual) || !is_plain) {
    refuse("variances need coefficients and groups alone, and a Gaussian, logit or probit model")
  }
  fixed <- stats::var(fitted(x, re_formula = NA, scale = "linear")[, "Estimate"])
  groups <- of_fit(x, "variances_of_groupings")
  names(groups) <- by_grouping(x, function(grouping, k) grouping$name)
  list(
    var.fixed = fixed,
    var.random = sum(groups),
    var.residual = residual,
    var.distribution = residual,
    var.dispersion = 0,
    var.intercept = groups
  )
}

r2.fmala <- function(model, ci = 0.95, verbose = TRUE, ...) {
  refuse_other_arguments(...)
  probs <- (1 + c(-ci, ci)) / 2
  both <- list(R2_Bayes = NULL, R2_Bayes_marginal = NA)[c(TRUE, is_mixed_model.fmala(model))]
  of_terms <- function(own) bayes_R2.fmala(model, re_formula = own, probs = probs, robust = TRUE)
  found <- lapply(both, of_terms)
  if (nrow(found[[1]]) > 1) {
    refuse("for several responses, use bayes_R2()", kind = "model")
  }
  interval <- function(own) data.frame(CI = ci, CI_low = own[3], CI_high = own[4])
  structure(
    lapply(found, `[`, 1),
    class = "r2_bayes",
    SE = lapply(found, `[`, 2),
    CI = lapply(found, interval),
    ci_method = "ETI",
    robust = TRUE
  )
}

model_performance.fmala <- function(model, ...) {
  refuse_other_arguments(..., except = c("verbose", "estimator", "metrics"))
  scores <- loo.fmala(model)$estimates
  table <- data.frame(
    ELPD = scores[1, 1],
    ELPD_SE = scores[1, 2],
    LOOIC = scores[3, 1],
    LOOIC_SE = scores[3, 2],
    R2 = r2.fmala(model)$R2_Bayes,
    RMSE = sqrt(mean(get_residuals.fmala(model)^2))
  )
  structure(table, class = c("performance_model", "data.frame"))
}
# nolint end
