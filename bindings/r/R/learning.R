# A variable such as I(x - mean(x)) has learned something from the fitted rows. This rewrites it
# with what it learned, so that a new row's value depends on that row alone.

quietly <- function(expression, otherwise = NULL) {
  tryCatch(suppressWarnings(expression), error = function(condition) otherwise)
}

# The frame of a call, in which substitute() finds what each name of the body stands for.
frame_of_call <- function(call, definition) {
  formals <- formals(definition)
  frame <- eval(`[[<-`(call, 1, `body<-`(definition, value = quote(environment()))))
  for (name in setdiff(unlist(names_in(body(definition))), names(formals))) {
    for (found in found_in(name, environment(definition))) {
      assign(name, found, frame)
    }
  }
  for (name in setdiff(names(formals), c("...", names(match.call(definition, call))))) {
    assign(name, do.call(substitute, c(unname(formals[name]), frame)), frame)
  }
  frame
}

# A user's function that only names and combines values, with a call's arguments put in its body.
inlined <- function(call, definition) {
  body <- body(definition)
  frame <- frame_of_call(call, definition)
  in_place <- function(own) do.call(substitute, list(own, frame))
  for (step in if (head_of(body) == "{") as.list(body)[-1] else list(body)) {
    if (head_of(step) %in% c("<-", "=")) {
      result <- assign(deparse1(step[[2]]), in_place(step[[3]]), frame)
    } else {
      result <- in_place(if (head_of(step) == "return") step[[2]] else step)
    }
  }
  result
}

# cut(x, 4) divides the range of x, and widens its ends by a thousandth.
with_breaks <- function(call, evaluate) {
  call <- match.call(cut.default, call)
  x <- evaluate(call$x)
  intervals <- evaluate(call$breaks)
  if (is.numeric(x) && length(intervals) == 1) {
    ends <- range(x, na.rm = TRUE)
    breaks <- seq(ends[1], ends[2], length.out = floor(intervals) + 1)
    call$breaks <- replace(breaks, c(1, length(breaks)), ends + c(-1, 1) * diff(ends) / 1000)
  }
  call
}

# The labels of factor(x, labels = ...) belong to the values that x had.
with_levels <- function(call, evaluate) {
  call <- match.call(factor, call)
  if (!is.null(call$labels) && is.null(call$levels)) {
    call$levels <- levels(factor(evaluate(call$x)))
  }
  call
}

# Surv() takes 2 for the event only if some row has it.
with_event <- function(call, evaluate) {
  last <- length(call)
  if (last > 2 && is.null(call$type) && identical(as.double(max(evaluate(call[[last]]))), 2)) {
    call[[last]] <- call("==", call[[last]], 2)
  }
  call
}

# A factor's new level has no code.
with_known_levels <- function(call, evaluate) {
  levels <- levels(evaluate(call[[2]]))
  name <- deparse1(call[[2]])
  checked <- function(value) {
    new <- setdiff(as.character(value), c(levels, NA))
    if (length(new) > 0) {
      refuse(
        "the fit uses the codes of a factor, and its new level ",
        new[1],
        " has none",
        kind = "data",
        column = name
      )
    }
    value
  }
  if (!is.null(levels)) {
    call[[2]] <- as.call(list(checked, call[[2]]))
  }
  call
}

# ave(x, g) has one value for each group.
by_known_groups <- function(call, value, evaluate) {
  groups <- match.call(stats::ave, call, expand.dots = FALSE)$...
  fitted <- lapply(groups, evaluate)
  as.call(c(function(...) looked_up("ave()", value, fitted, list(...)), groups))
}

# poly() takes one column of a matrix, as scale() gives, by a route that cannot predict.
with_coefficients <- function(call, value, evaluate) {
  call <- match.call(stats::poly, call)
  if (NCOL(evaluate(call$x)) == 1) {
    call$x <- call("drop", call$x)
  }
  stats::makepredictcall(value, call)
}

# Gives a call the arguments that it worked out from its rows.
with_learned_arguments <- function(call, value, evaluate) {
  switch(
    head_of(call),
    ave = by_known_groups(call, value, evaluate),
    cut = with_breaks(call, evaluate),
    Surv = with_event(call, evaluate),
    factor = ,
    ordered = with_levels(call, evaluate),
    as.numeric = ,
    as.double = ,
    as.integer = ,
    unclass = with_known_levels(call, evaluate),
    poly = with_coefficients(call, value, evaluate),
    scale = stats::makepredictcall(value, `[[<-`(match.call(scale.default, call), 1, quote(scale))),
    stats::makepredictcall(value, call)
  )
}

learned_call <- function(call, value, inputs) {
  evaluate <- function(own) suppressWarnings(eval(own, inputs$table, inputs$constants))
  head <- head_of(call)
  definition <- quietly(evaluate(call[[1]]))
  if (is_users_function(definition)) {
    body <- quietly(inlined(call, definition))
    if (identical(quietly(evaluate(body)), value)) {
      return(learned_expression(body, inputs))
    }
  }
  # In the last place of x$name stands no value, and in the first of ecdf(x)(x) a learned function.
  places <- if (head %in% c("$", "@")) 2 else which(vapply(as.list(call), is.language, NA))
  for (k in setdiff(places, if (nzchar(head)) 1)) {
    call[k] <- lapply(as.list(call)[k], learned_expression, inputs)
  }
  call <- quietly(with_learned_arguments(call, value, evaluate), call)
  if (is.factor(value) || inherits(value, "difftime")) {
    call <- as.call(list(conformed, call, value[0]))
  }
  call
}

# Any part that has not a value for each row, such as mean(x), gives way to its value.
learned_expression <- function(expression, inputs) {
  value <- quietly(list(eval(expression, inputs$table, inputs$constants)))[[1]]
  if (is.null(value) || is.language(value) || head_of(expression) == "function") {
    expression
  } else if (is.function(value) || NROW(value) != nrow(inputs$table)) {
    value
  } else if (is.call(expression)) {
    learned_call(expression, value, inputs)
  } else {
    expression
  }
}
