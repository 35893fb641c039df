# nolint start: object_name_linter. The packages loo and brms have chosen these names.

# loo_compare() warns if the fits' `yhash` differ.
named_for_loo <- function(own, fit, name) {
  digest <- function(resp) response_of(fit, resp)$digest
  digests <- vapply(of_fit(fit, "response_names"), digest, "")
  structure(own, model_name = name, yhash = paste(digests, collapse = " "))
}

scores_of <- function(fit, routine, cores, ...) {
  threads <- if (is.null(cores)) fit$threads else whole_number(cores, "cores")
  found <- of_fit(fit, routine, ..., threads = threads)
  warn_of(found$warnings, "fmala_convergence_warning")
  found$estimates <- rbind(found$elpd, found$p, c(-2, 2) * found$elpd)
  found
}

loo_of <- function(fit, name, save_psis, cores, reloo) {
  if (save_psis && reloo) {
    refuse("rows that are refitted have no importance weights to save", kind = "model")
  }
  if (save_psis) {
    own <- loo::loo(log_lik.fmala(fit), r_eff = rep(1, nobs(fit)), save_psis = TRUE)
    return(named_for_loo(own, fit, name))
  }
  found <- scores_of(fit, "loo", cores, refits = reloo)
  own <- found$pointwise
  labels <- list(c("elpd_loo", "p_loo", "looic"), c("Estimate", "SE"))
  scores <- structure(
    list(
      estimates = `dimnames<-`(found$estimates, labels),
      pointwise = cbind(
        elpd_loo = own[, 1],
        mcse_elpd_loo = own[, 2],
        p_loo = own[, 3],
        looic = -2 * own[, 1],
        influence_pareto_k = own[, 4]
      ),
      diagnostics = list(pareto_k = own[, 4], n_eff = own[, 5], r_eff = rep(1, nrow(own))),
      psis_object = NULL
    ),
    dims = c(found$draws, nrow(own)),
    class = c("psis_loo", "importance_sampling_loo", "loo")
  )
  named_for_loo(scores, fit, name)
}

loo.fmala <- function(x, ..., save_psis = FALSE, cores = NULL, reloo = FALSE) {
  fits <- list(x, ...)
  names <- vapply(as.list(substitute(list(x, ...)))[-1], function(own) deparse(own, nlines = 1), "")
  if (...length() == 1 && is.logical(..1) && is.null(names(fits))) {
    return(loo_of(x, names[1], ..1, cores, reloo))
  }
  do.call(refuse_other_arguments, Filter(function(own) !inherits(own, "fmala"), fits))
  loos <- stats::setNames(Map(loo_of, fits, names, save_psis, list(cores), reloo), names)
  if (length(loos) == 1) loos[[1]] else list(loos = loos, diffs = loo::loo_compare(loos))
}

# As numbers in their order, from a column's name or from values for the data's rows or the fitted.
key_of <- function(fit, given, env) {
  inputs <- inputs_of(fit)
  if (is.character(given) && length(given) == 1) {
    name <- given
    given <- table_with(name, inputs$table, fit$call$data, env)[[name]]
    if (is.null(given)) {
      refuse("the data have no column ", name, kind = "data", column = name)
    }
  }
  if (length(given) == nrow(inputs$table)) {
    given <- rows_of(given, inputs$places)[fit$about$rows]
  }
  as.double(xtfrm(given))
}

kind_of_folds <- function(folds, group, time) {
  is_named <- is.character(folds) && length(folds) == 1
  takes_group <- is_named && folds %in% c("grouped", "stratified")
  if (sum(!is.null(folds) && !takes_group, !is.null(group), !is.null(time)) > 1) {
    refuse('give one of folds, group and time; or group, with folds "grouped" or "stratified"')
  }
  if (is_named) {
    return(sub("^loo$", "given", folds))
  }
  c("forward", "given", "random")[match(TRUE, c(!is.null(time), !is.null(c(folds, group)), TRUE))]
}

kfold.fmala <- function(
  x,
  ...,
  K = 10,
  folds = NULL,
  group = NULL,
  time = NULL,
  seed = 1,
  cores = NULL
) {
  refuse_other_arguments(...)
  kind <- kind_of_folds(folds, group, time)
  if (kind == "given" && !missing(K)) {
    kind <- if (is.null(group)) refuse("K is the number of these folds already") else "grouped"
  }
  given <- if (identical(folds, "loo")) seq_len(nobs(x)) else if (length(folds) > 1) folds
  key <- Find(Negate(is.null), list(given, group, time))
  found <- scores_of(
    x,
    "kfold",
    cores,
    folds = kind,
    count = whole_number(K, "K"),
    key = if (!is.null(key)) key_of(x, key, parent.frame()),
    seed = whole_number(seed, "seed")
  )
  own <- found$pointwise[found$folds > 0, , drop = FALSE]
  labels <- c("elpd_kfold", "p_kfold", "kfoldic")
  scores <- structure(
    list(
      estimates = `dimnames<-`(found$estimates, list(labels, c("Estimate", "SE"))),
      pointwise = `colnames<-`(cbind(own[, 1], own[, 3], -2 * own[, 1]), labels),
      folds = found$folds
    ),
    K = max(found$folds),
    dims = c(found$draws, nrow(own)),
    class = c("kfold", "loo")
  )
  named_for_loo(scores, x, deparse(substitute(x), nlines = 1))
}

bayes_R2.fmala <- function(
  object,
  ...,
  resp = NULL,
  re_formula = NULL,
  summary = TRUE,
  robust = FALSE,
  probs = c(0.025, 0.975)
) {
  refuse_other_arguments(...)
  kept <- kept_terms(object, re_formula)
  draws <- on_rows(object, "explained_variance", NULL, kept, response = resp)
  colnames(draws) <- paste0("R2", if (ncol(draws) > 1) of_fit(object, "response_names") else resp)
  if (summary) intervals(draws, probs, robust) else draws
}
# nolint end
