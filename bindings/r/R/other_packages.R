# Methods for the generics of loo, bayesplot, posterior, rstantools and emmeans. None of those
# packages is loaded until it is needed, since together they take longer to load than most fits.

# nolint start: object_name_linter. Other packages have chosen these names.
posterior_predict <- function(object, ...) {
  (if (inherits(object, "fmala")) posterior_predict.fmala else rstantools::posterior_predict)(
    object,
    ...
  )
}

posterior_epred <- function(object, ...) {
  (if (inherits(object, "fmala")) posterior_epred.fmala else rstantools::posterior_epred)(
    object,
    ...
  )
}

posterior_linpred <- function(object, ...) {
  (if (inherits(object, "fmala")) posterior_linpred.fmala else rstantools::posterior_linpred)(
    object,
    ...
  )
}

log_lik <- function(object, ...) {
  (if (inherits(object, "fmala")) log_lik.fmala else rstantools::log_lik)(object, ...)
}

# Calls another package's generic as the user would have, since it may read its arguments' names.
pass_on <- function(generic) {
  call <- sys.call(-1)
  call[[1]] <- generic
  eval.parent(call, 2)
}

loo <- function(x, ...) pass_on(quote(loo::loo))

pp_check <- function(object, ...) bayesplot::pp_check(object, ...)

as_draws_df <- function(x, ...) posterior::as_draws_df(x, ...)

prior_summary.fmala <- function(object, ...) priors(object)

posterior_interval.fmala <- function(object, prob = 0.9, ...) {
  rstantools::posterior_interval(as.matrix(object, ...), prob)
}

as_draws_df.fmala <- function(x, effects = FALSE, ...) {
  posterior::as_draws_df(as.array(x, effects = effects, ...))
}

as_draws.fmala <- function(x, ...) as_draws_df.fmala(x, ...)

loo.fmala <- function(x, save_psis = FALSE, ...) {
  chkDots(...)
  name <- deparse1(substitute(x), nlines = 1)
  if (save_psis) {
    whole <- loo::loo(log_lik.fmala(x), r_eff = rep(1, nobs(x)), save_psis = TRUE)
    return(structure(whole, model_name = name))
  }
  found <- of_fit(x, "loo")
  warn_of(found$warnings, "fmala_convergence_warning")
  own <- found$pointwise
  estimates <- rbind(elpd_loo = found$elpd, p_loo = found$p, looic = c(-2, 2) * found$elpd)
  structure(
    list(
      estimates = `colnames<-`(estimates, c("Estimate", "SE")),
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
    model_name = name,
    class = c("psis_loo", "importance_sampling_loo", "loo")
  )
}

pp_check.fmala <- function(object, type = "dens_overlay", ndraws = NULL, ...) {
  overlaid <- 10 # data sets: more would hide the observed one
  check <- getExportedValue("bayesplot", paste0("ppc_", type))
  if (is.null(ndraws) && grepl("overlay|^hist$|^dens$|^boxplot$|^scatter$", type)) {
    ndraws <- overlaid
  }
  arguments <- list(...)
  # As in brms, these may name a column.
  for (name in intersect(names(arguments), c("group", "x"))) {
    own <- arguments[[name]]
    if (is.character(own) && length(own) == 1) {
      if (is.null(object$data[[own]])) {
        refuse("the formula has no column ", own, kind = "data")
      }
      arguments[[name]] <- object$data[[own]][object$about$rows]
    }
  }
  responses <- of_fit(object, "responses")
  replicates <- posterior_predict.fmala(object, ndraws = ndraws)
  do.call(function(...) check(responses, replicates, ...), arguments)
}

# The right side without its groups, series and fields, and with a smooth as its variables.
population_terms <- function(fit) {
  is_used <- function(own) "population" %in% own$roles
  right <- whole_formula(fit)[[3]]
  if ("." %in% all.vars(right)) {
    right <- lapply(Filter(is_used, fit$variables), `[[`, "expression")
  }
  terms <- stats::terms(stats::reformulate(vapply(c(right), deparse1, "", backtick = TRUE)))
  variables <- as.list(attr(terms, "variables"))[-1]
  labels <- lapply(attr(terms, "term.labels"), function(label) {
    term <- str2lang(label)
    if (head_of(term) == "s") {
      return(intersect(all.vars(term), names(fit$data)))
    }
    if (!head_of(term) %in% c("|", "||", core("names")$terms)) label
  })
  offsets <- vapply(variables[attr(terms, "offset")], deparse1, "")
  terms <- stats::terms(stats::reformulate(
    c("1", unlist(labels), offsets),
    env = environment(fit$formula)
  ))
  attr(terms, "predvars") <- as.call(lapply(attr(terms, "variables"), function(variable) {
    own <- Find(function(own) identical(own$expression, variable), fit$variables)
    if (is.null(own)) variable else own$learned
  }))
  terms
}

recover_data.fmala <- function(object, data = NULL, params = "pi", ...) {
  terms <- population_terms(object)
  if (is.null(data) && length(object$data) > 0) {
    data <- model.frame(object)
    params <- union(params, setdiff(all.vars(terms), names(data)))
  }
  # emmeans looks in the call for a transformed response, such as log(y).
  response <- response_in(object$formula[[2]])
  shown <- if (link_of(object$family) == "identity") call("~", response, 1) else ~1
  emmeans::recover_data(call("fmala", shown), terms, NULL, data = data, params = params, ...)
}

emm_basis.fmala <- function(object, trms, xlev, grid, ...) {
  dependent_within <- 1e-11 # of a column's length: well above rounding, and below any posterior sd
  # Any other column belongs to a further predictor, and so does not change eta.
  for (name in setdiff(names(object$data), names(grid))) {
    grid[[name]] <- object$data[[name]][object$about$rows[1]]
  }
  draws <- suppressMessages(predictions(object, grid, "linear", NA))
  # The grid's points are linear in a few of them. With all, a joint test would be singular.
  basis <- qr(draws, tol = dependent_within)
  independent <- basis$pivot[seq_len(basis$rank)]
  design <- t(qr.coef(basis, draws)[independent, , drop = FALSE])
  draws <- draws[, independent, drop = FALSE]
  own <- family(object)
  list(
    X = design,
    bhat = colMeans(draws),
    nbasis = matrix(NA),
    V = stats::cov(draws),
    dffun = function(k, dfargs) Inf,
    dfargs = list(),
    # emmeans needs coda to summarise draws. Without it, their mean and covariance serve.
    post.beta = if (nzchar(system.file(package = "coda"))) draws else matrix(NA),
    misc = if (own$link == "identity") list() else emmeans::.std.link.labels(own, list())
  )
}
# nolint end
