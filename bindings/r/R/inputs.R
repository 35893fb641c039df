# What a formula reads, from the data and from the workspace. A fit keeps a copy of that and of
# nothing else, so that it means the same later and elsewhere.

# The names that an expression looks up, as `values` and as `functions`.
names_in <- function(expression) {
  if (is.name(expression)) {
    return(list(values = setdiff(as.character(expression), "")))
  }
  if (!is.call(expression) || head_of(expression) %in% c("::", ":::")) {
    return(list())
  }
  parts <- as.list(expression)
  if (head_of(expression) %in% c("$", "@")) {
    parts <- parts[1:2]
  }
  bound <- if (head_of(expression) == "function") names(parts[[2]])
  found <- lapply(if (is.name(parts[[1]])) parts[-1] else parts, names_in)
  gathered <- function(kind) setdiff(unlist(lapply(found, `[[`, kind)), bound)
  own <- if (is.name(parts[[1]])) as.character(parts[[1]])
  list(values = gathered("values"), functions = union(own, gathered("functions")))
}

is_users_function <- function(value) {
  is.function(value) && !is.primitive(value) && !isNamespace(environment(value))
}

# In a list, which is empty if there is none. Base R's own need no copy.
found_in <- function(name, env, mode = "any") {
  found <- tryCatch(list(get(name, env, mode = mode)), error = function(condition) list())
  if (identical(found, unname(mget(name, baseenv(), ifnotfound = list(NULL))))) list() else found
}

empty_workspace <- function() new.env(parent = .BaseNamespaceEnv)

# A user's function gets copies of what it reads. `open` has those that are being copied.
frozen <- function(value, open = list()) {
  if (!is_users_function(value)) {
    return(value)
  }
  for (pair in open) {
    if (identical(pair$original, value)) {
      return(pair$copy)
    }
  }
  copy <- `environment<-`(value, empty_workspace())
  open <- c(open, list(list(original = value, copy = copy)))
  read <- unlist(lapply(c(as.list(formals(value)), body(value)), all.names))
  for (name in setdiff(read, names(formals(value)))) {
    for (found in found_in(name, environment(value))) {
      assign(name, frozen(found, open), environment(copy))
    }
  }
  copy
}

# What an expression reads, by name.
read_by <- function(expression, data, env) {
  read <- names_in(expression)
  each <- function(names, mode) {
    lapply(stats::setNames(nm = as.character(names)), found_in, env, mode)
  }
  in_data <- intersect(read$values, names(data))
  found <- c(each(read$functions, "function"), each(setdiff(read$values, in_data), "any"))
  c(lapply(Filter(length, found), `[[`, 1), as.list(data)[in_data])
}

# Evaluates expressions, and keeps what they read. Whatever has a value for each row is a column,
# even if it is in the workspace; the rest are constants.
input_recorder <- function(data, rows) {
  columns <- list()
  constants <- empty_workspace()
  list(
    value = function(expression, env, keep_columns = TRUE) {
      read <- read_by(expression, data, env)
      is_column <- vapply(read, function(own) !is.function(own) && NROW(own) == rows, NA)
      list2env(lapply(read[!is_column], frozen), constants)
      own <- lapply(read[is_column], without_labels)
      if (keep_columns) {
        columns[names(own)] <<- own
      }
      eval(expression, c(own, data), env)
    },
    table = function() {
      labels <- if (is.data.frame(data) && nrow(data) == rows) .row_names_info(data, 0L)
      as_table(columns, if (is.null(labels)) .set_row_names(rows) else labels)
    },
    constants = constants
  )
}

# A data frame, whatever its columns are.
as_table <- function(columns, row_names) {
  structure(
    columns,
    names = as.character(names(columns)),
    row.names = row_names,
    class = "data.frame"
  )
}

# A formula or a list of them, with another environment. With none, it is a plain call.
in_environment <- function(formula, env) {
  if (is.list(formula) && !is.object(formula)) {
    return(lapply(formula, in_environment, env))
  }
  if (!inherits(formula, "formula")) {
    return(formula)
  }
  if (is.null(env)) `attributes<-`(formula, NULL) else `environment<-`(formula, env)
}

# The `table` in which the variables were evaluated, the `places` of the rows that `subset` chose,
# the `constants`, the columns that a `dot` stood for, and the other `arguments`.
inputs_of <- function(fit) {
  if (is.null(fit[["inputs"]])) {
    return(inputs_of_first_format(fit))
  }
  inputs <- fit$inputs
  if (is.null(inputs$table)) {
    inputs$table <- fit$data
  }
  inputs
}
