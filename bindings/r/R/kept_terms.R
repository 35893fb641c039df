# re_formula, as the core's arguments. `variables` are those that its terms need.

wants_population <- function(re_formula) {
  identical(re_formula, NA) || !is.null(re_formula) && deparse1(re_formula) %in% c("~0", "~1")
}

kept_terms <- function(fit, re_formula) {
  if (is.null(re_formula) || wants_population(re_formula)) {
    return(list(some_terms = !is.null(re_formula)))
  }
  if (!inherits(re_formula, "formula") || length(re_formula) != 2) {
    refuse("re_formula is NULL for all the terms, NA for none, or some, as in ~ (1 | g) + rw1(t)")
  }
  inputs <- inputs_of(fit)
  spelled <- vapply(fit$variables, function(own) deparse1(own$expression), "")
  used <- character()
  add <- function(expression, ...) {
    name <- names(spelled)[match(deparse1(expression), spelled)]
    if (is.na(name)) {
      refuse("re_formula has ", deparse1(expression), ", which the model does not have")
    }
    used <<- c(used, name)
    quoted_names(name)
  }
  value <- function(expression, env) eval(expression, inputs$table, inputs$constants)
  scope <- new_scope(list(add = add, value = value), inputs$constants, nrow(inputs$table))
  listed <- translate_terms(re_formula[[2]], "effects", scope)
  list(some_terms = TRUE, listed = enc2utf8(listed), variables = used)
}

# Calls a routine on some rows, or with no `newdata` on the fitted ones, and passes on its remarks.
on_rows <- function(fit, routine, newdata, kept, ..., roles = NULL) {
  found <- of_fit(
    fit,
    routine,
    columns = if (!is.null(newdata)) new_columns(fit, newdata, kept, roles),
    some_terms = kept$some_terms,
    listed = kept$listed,
    kept_columns = kept$columns,
    ...
  )
  for (note in if (is.list(found)) found$notes) {
    message(note)
  }
  warn_of(if (is.list(found)) found$warnings, "fmala_data_warning")
  found
}
