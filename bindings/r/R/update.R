# Fitting again. What is not changed is as it was in the fit, whatever the workspace now holds.

# As update.formula(), which would put brackets around a response with additions.
updated_formula <- function(old, change) {
  new <- stats::update.formula(old, change)
  left <- new[[2]]
  if (head_of(left) == "(") {
    new[[2]] <- left[[2]]
  }
  new
}

# The fit's own table, with those of the `wanted` columns that only the user's table has.
table_with <- function(wanted, table, given, env) {
  wanted <- setdiff(wanted, names(table))
  current <- if (length(wanted) > 0) quietly(eval(given, env))
  wanted <- intersect(wanted, if (is.list(current)) names(current) else colnames(current))
  if (length(wanted) == 0) {
    return(table)
  }
  if (!is.list(current) || is.data.frame(current)) {
    current <- as.data.frame(current)
    current <- rows_of(current, match(rownames(table), rownames(current)))
  }
  for (name in intersect(names(table), names(current))) {
    if (!identical(without_labels(current[[name]]), table[[name]])) {
      refuse(
        "the fit has no column ",
        wanted[1],
        ", and ",
        deparse(given, nlines = 1),
        " has changed since it was made; ",
        "give the table as data =",
        kind = "data",
        column = wanted[1]
      )
    }
  }
  table[wanted] <- current[wanted]
  table
}

# The fit's constants, in front of the `place` where it is changed. A name that the change itself
# uses is `renewed`: it has the value that it has there.
scope_for_update <- function(fit, inputs, renewed, place) {
  if (isTRUE(inputs$is_first_format)) {
    return(environment(fit$formula))
  }
  constants <- as.list(inputs$constants, all.names = TRUE)
  is_renewed <- vapply(names(constants), function(own) own %in% renewed && exists(own, place), NA)
  list2env(constants[!is_renewed], parent = place)
}

# nolint start: object_name_linter. update.default has chosen this name.
update.fmala <- function(object, formula., ..., evaluate = TRUE) {
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > sum(nzchar(names(changes)))) {
    refuse("name each argument that update() is to change, as in data = new", kind = "model")
  }
  names(changes) <- sub("^newdata$", "data", names(changes))
  changes <- as.list(match.call(fmala, as.call(c(quote(fmala), changes))))[-1]
  inputs <- inputs_of(object)
  formulas <- lapply(c(object$formula, object$further), without_dot, inputs$dot)
  renewed <- unlist(lapply(changes[c("weights", "subset", "offset")], all.names))
  env <- place <- parent.frame()
  if (!missing(formula.)) {
    change <- stats::as.formula(formula., env)
    formulas[[1]] <- updated_formula(formulas[[1]], change)
    renewed <- c(renewed, all.names(change))
    place <- environment(change)
  }
  scope <- scope_for_update(object, inputs, renewed, place)
  formulas <- in_environment(formulas, scope)
  call <- object$call
  call[[1]] <- quote(fmala::fmala)
  call$formula <- if (length(formulas) > 1) formulas else formulas[[1]]
  call[names(changes)] <- changes
  if (!evaluate) {
    return(call)
  }
  run <- call
  kept <- inputs$arguments[setdiff(names(inputs$arguments), names(changes))]
  run[names(kept)] <- kept
  if (!"data" %in% names(changes)) {
    wanted <- unlist(lapply(
      c(formulas, as.list(run)[c("weights", "offset")], changes$subset),
      all.vars
    ))
    env <- list2env(
      list(fitted_data = table_with(wanted, inputs$table, call$data, env)),
      parent = env
    )
    run$data <- quote(fitted_data)
    if (!"subset" %in% names(changes)) {
      run["subset"] <- list(inputs$places)
    }
  }
  fit <- eval(run, env)
  fit$call <- as.call(in_environment(as.list(call), NULL))
  if (!any(c("data", "subset") %in% names(changes))) {
    fit$inputs$arguments["subset"] <- list(inputs$arguments$subset)
    list2env(
      mget(intersect(all.names(inputs$arguments$subset), ls(scope)), scope),
      fit$inputs$constants
    )
  }
  fit
}
# nolint end
