# The core's columns for new rows, with what each variable learned from the fitted ones.

factor_like <- function(value, fitted) {
  cells <- as.character(value)
  levels <- union(levels(fitted), if (is.factor(value)) levels(value) else cells[!is.na(cells)])
  structure(match(cells, levels), levels = levels, class = class(fitted))
}

time_like <- function(value, fitted) {
  zone <- c(attr(fitted, "tzone"), "")[1]
  if (inherits(fitted, "Date")) {
    return(if (is.numeric(value)) value else as.Date(format(value)))
  }
  if (!inherits(value, "POSIXt") && !is.numeric(value)) {
    value <- as.POSIXct(format(value), zone)
  }
  if (is.numeric(value)) value else `attr<-`(as.POSIXct(value), "tzone", zone)
}

as_numbers <- function(value) {
  numbers <- suppressWarnings(as.numeric(as.character(value)))
  if (identical(is.na(numbers), is.na(value))) numbers else value
}

matrix_like <- function(value, fitted) {
  places <- match(colnames(fitted), colnames(value))
  if (setequal(places, seq_len(ncol(value)))) value[, places, drop = FALSE] else value
}

is_plain_na <- function(value) is.logical(value) && all(is.na(value))

# With the levels, units and order of columns that the `fitted` values had.
conformed <- function(value, fitted) {
  are_both <- function(kind) inherits(value, kind) && inherits(fitted, kind)
  if (is_plain_na(value) && is.atomic(fitted)) {
    rows_of(fitted, rep(NA_integer_, NROW(value)))
  } else if (are_both("factor")) {
    factor_like(value, fitted)
  } else if (are_both(c("difftime", "units"))) {
    `units<-`(value, units(fitted))
  } else if (all(is.matrix(value), is.matrix(fitted))) {
    matrix_like(value, fitted)
  } else {
    value
  }
}

# The core matches a level to a number, and a date to a time. R's functions need them alike.
converted <- function(value, fitted) {
  if (is.factor(fitted)) {
    factor_like(value, fitted)
  } else if (inherits(fitted, c("Date", "POSIXt"))) {
    time_like(value, fitted)
  } else if (is.numeric(fitted) && (is.factor(value) || is.character(value))) {
    as_numbers(value)
  } else if (is.character(fitted) && is.factor(value)) {
    as.character(value)
  } else {
    value
  }
}

# A variable as the core has it, in the rows that `subset` chose.
fitted_values <- function(fit, variable) {
  own <- of_fit(fit, "fitted_column", name = variable)
  if (length(own$values) == 0) {
    return(factor(own$levels[ifelse(own$codes < 0, NA, own$codes + 1)], unique(own$levels)))
  }
  drop(matrix(own$values, of_fit(fit, "rows")))
}

# Whether the core would take two values alike. It tidies labels, so for its own they are not read.
is_same <- function(one, other, by_labels = TRUE) {
  # Of the largest value, or of 1. poly() gives fitted and new rows by different sums.
  rounding <- 1e-8
  cells <- lapply(list(one, other), function(value) {
    own <- as_column("", value)
    if (length(own$values) > 0) {
      own$values
    } else if (by_labels) {
      c(NA, own$levels)[own$codes + 2]
    } else {
      match(own$codes, own$codes)
    }
  })
  if (!is.double(cells[[1]]) || !is.double(cells[[2]]) || diff(lengths(cells)) != 0) {
    return(identical(cells[[1]], cells[[2]]))
  }
  within <- rounding * max(abs(cells[[2]][is.finite(cells[[2]])]), 1)
  near <- cells[[1]] == cells[[2]] | abs(cells[[1]] - cells[[2]]) <= within
  identical(is.na(cells[[1]]), is.na(cells[[2]])) && all(near, na.rm = TRUE)
}

# Some functions, such as poly(x, z), mistake a single row.
evaluated <- function(expression, columns, inputs) {
  if (nrow(columns) != 1) {
    return(eval(expression, columns, inputs$constants))
  }
  rows_of(eval(expression, rows_of(columns, c(1, 1)), inputs$constants), 1)
}

# Whether an expression gives the `fitted` values, both of all the rows and of a few on their own.
is_of_each_row <- function(expression, fitted, columns, inputs) {
  tried <- 12 # rows from the lowest value to the highest, so that a rare value is among them
  quietly(otherwise = FALSE, {
    whole <- evaluated(expression, columns, inputs)
    sorted <- order(unclass(whole)[seq_len(NROW(whole))], na.last = NA, method = "radix")
    some <- unique(sorted[round(seq(length(sorted), 1, length.out = tried))])
    is_kept <- function(places) {
      own <- evaluated(expression, rows_of(columns, places), inputs)
      is_same(own, rows_of(whole, places))
    }
    is_same(whole, fitted, by_labels = FALSE) && all(vapply(c(list(some), some), is_kept, NA))
  })
}

# For a variable such as rank(x), which is known in the fitted rows alone.
looked_up <- function(variable, fitted, columns, new) {
  keys <- function(table) {
    do.call(paste, unname(Map(match, table, columns)))
  }
  known <- length(columns) > 0 && all(vapply(columns, function(own) is.null(dim(own)), NA))
  if (known) {
    all <- keys(columns)
    places <- match(keys(new), all)
    known <- !anyNA(places) && is_same(rows_of(fitted, match(all, all)), fitted)
  }
  if (!known) {
    refuse(
      "the variable ",
      variable,
      " does not follow from a row's own values, so it ",
      "cannot be worked out for new rows; make it a column of the data, and fit again",
      kind = "data"
    )
  }
  rows_of(fitted, places)
}

# The columns that a variable is made from.
sources_of <- function(variable, inputs) {
  intersect(names_in(variable$expression)$values, c(names(inputs$table), inputs$lost))
}

# The expression with what it learned; or FALSE, if no expression gives the fitted values.
rule_for <- function(fit, name, inputs) {
  variable <- fit$variables[[name]]
  sources <- sources_of(variable, inputs)
  start <- if (is.null(variable$learned)) variable$expression else variable$learned
  if (any(sources %in% inputs$lost)) {
    return(start)
  }
  cache <- cache_of(fit)
  if (is.null(cache$rules[[name]]) || isTRUE(inputs$is_first_format)) {
    learned <- learned_expression(start, inputs)
    columns <- rows_of(inputs$table[sources], inputs$places)
    holds <- is_of_each_row(learned, fitted_values(fit, name), columns, inputs)
    cache$rules <- `[[<-`(as.list(cache$rules), name, if (holds) learned else FALSE)
  }
  cache$rules[[name]]
}

new_values <- function(name, fit, newdata, inputs) {
  variable <- fit$variables[[name]]
  new <- newdata[sources_of(variable, inputs)]
  for (source in intersect(names(new), names(inputs$table))) {
    fitted <- inputs$table[[source]]
    if (inherits(new[[source]], "difftime") && is.numeric(fitted)) {
      refuse(
        source,
        " was fitted as plain numbers; give it as numbers in the same unit",
        kind = "data",
        column = source
      )
    }
    own <- conformed(without_labels(new[[source]]), fitted)
    new[[source]] <- if (is.name(variable$expression)) own else converted(own, fitted)
  }
  if (is.name(variable$expression) && length(new) == 1) {
    return(new[[1]])
  }
  rule <- rule_for(fit, name, inputs)
  if (!isFALSE(rule)) {
    return(evaluated(rule, new, inputs))
  }
  columns <- rows_of(inputs$table[names(new)], inputs$places)
  looked_up(deparse1(variable$expression), fitted_values(fit, name), columns, new)
}

# Trials, standard errors and bounds are read where the new rows have them.
# `kept` is from kept_terms().
new_columns <- function(fit, newdata, kept, roles = NULL) {
  newdata <- as.data.frame(newdata, optional = TRUE)
  inputs <- inputs_of(fit)
  sources <- lapply(fit$variables, sources_of, inputs)
  absent <- lapply(sources, setdiff, names(newdata))
  has_role <- function(roles) vapply(fit$variables, function(own) any(own$roles %in% roles), NA)
  is_given <- lengths(sources) > 0 & lengths(absent) == 0
  needed <- has_role(c("population", roles, if (!kept$some_terms) "effects")) |
    names(fit$variables) %in% kept$variables |
    has_role("trials") & is_given
  absent <- unique(unlist(absent[needed]))
  if (length(absent) > 0) {
    refuse("newdata has no column ", toString(absent), kind = "data", column = absent[1])
  }
  values <- sapply(names(which(needed)), new_values, fit, newdata, inputs, simplify = FALSE)
  if (isTRUE(inputs$is_first_format)) {
    # which took long integers as doubles
    values <- rapply(values, as.double, "integer64", how = "replace")
  }
  as_columns(values, nrow(newdata))
}
