# Translates R's formulas for the core. R evaluates each variable, as lm() does, and the core gets
# it as a column of its own; the operators between the variables are the core's to read.

operators <- c("+", "-", "*", ":", "/", "^", "%in%", "|", "||")
# The last two are glmmTMB's.
group_brackets <- c("(", "us", "diag")
# These only choose or order levels, so their column is named as their first argument is.
relabelling <- c("factor", "as.factor", "ordered", "as.ordered", "relevel")

# The name of the function that is called, without its package.
head_of <- function(expression) {
  head <- if (is.call(expression)) expression[[1]]
  if (is.call(head) && deparse1(head[[1]]) %in% c("::", ":::")) {
    head <- head[[3]]
  }
  if (is.name(head)) as.character(head) else ""
}

is_bar <- function(expression) head_of(expression) %in% c("|", "||")

is_group <- function(term) {
  head_of(term) %in% group_brackets && length(term) == 2 && is_bar(term[[2]])
}

# The terms of a sum, without recursion, since there may be thousands.
summands <- function(sum) {
  terms <- list()
  while (head_of(sum) == "+" && length(sum) == 3) {
    terms <- c(list(sum[[3]]), terms)
    sum <- sum[[2]]
  }
  c(list(sum), terms)
}

# bf(), and sums of those, as a plain list. Anything else is returned as it is.
formulas_of_brms <- function(given) {
  if (inherits(given, "mvbrmsformula")) {
    return(unname(do.call(c, lapply(given$forms, formulas_of_brms))))
  }
  if (!inherits(given, "brmsformula")) {
    return(given)
  }
  other <- setdiff(names(Filter(length, given)), c("formula", "pforms", "resp", "mecor"))
  if (length(other) > 0) {
    refuse("bf() has ", other[1], ", which cannot be used; a family is given as family =")
  }
  unname(c(given$formula, given$pforms))
}

as_formulas <- function(formula, env) {
  if (is.character(formula)) {
    formula <- lapply(parse(text = formula), stats::as.formula, env = env)
  }
  formulas <- if (inherits(formula, "formula")) list(formula) else formulas_of_brms(formula)
  two_sided <- function(own) inherits(own, "formula") && length(own) == 3
  if (!is.list(formulas) || length(formulas) == 0 || !all(vapply(formulas, two_sided, NA))) {
    refuse("give a formula such as y ~ x + (1 | g), or a list such as list(y ~ x, sigma ~ z)")
  }
  formulas
}

with_offset <- function(formula, offset) {
  if (!is.null(offset)) {
    formula[[3]] <- call("+", formula[[3]], call("offset", offset))
  }
  formula
}

# The first formula of a fit, with any offset that was given as an argument.
whole_formula <- function(fit) with_offset(fit$formula, fit$offset)

# With the columns that a dot stands for.
without_dot <- function(formula, columns) {
  if (length(columns) > 0) {
    sum <- Reduce(function(a, b) call("+", a, b), lapply(columns, as.name))
    formula[[3]] <- do.call(substitute, list(formula[[3]], list(. = call("(", sum))))
  }
  formula
}

# Collects the variables of a formula. `add` returns a placeholder for the variable's name.
# Its role says which predictions need it: "population", "effects", "trials" or "response".
variable_list <- function(inputs) {
  variables <- list()
  list(
    add = function(expression, role, env, value = inputs$value(expression, env)) {
      key <- deparse1(
        expression,
        backtick = TRUE,
        control = c("keepInteger", "niceNames", "digits17")
      )
      if (is.null(variables[[key]])) {
        variables[[key]] <<- list(expression = expression, value = value)
      }
      variables[[key]]$roles <<- union(variables[[key]]$roles, role)
      sprintf("\001%d\002", match(key, names(variables)))
    },
    value = inputs$value,
    all = function() variables
  )
}

literal <- function(value) {
  items <- if (is.character(value)) encodeString(value, quote = '"') else as.character(value)
  if (length(items) == 1) items else sprintf("c(%s)", toString(items))
}

# A call such as s(x, k = 8). An argument with a value for every row is a variable.
translate_call <- function(call, role, scope) {
  arguments <- vapply(
    as.list(call)[-1],
    function(argument) {
      value <- scope$variables$value(argument, scope$env)
      if (NROW(value) != scope$rows) {
        return(literal(value))
      }
      scope$variables$add(argument, role, scope$env, value)
    },
    ""
  )
  named <- if (is.null(names(arguments))) "" else sub("(.)$", "\\1 = ", names(arguments))
  sprintf("%s(%s)", head_of(call), toString(paste0(named, arguments)))
}

translate_offset <- function(offset, scope) {
  # The core leaves out a row with no exposure, if it sees the log.
  exposure <- head_of(offset) == "log" && length(offset) == 2
  inner <- scope$variables$add(if (exposure) offset[[2]] else offset, "population", scope$env)
  sprintf(if (exposure) "offset(log(%s))" else "offset(%s)", inner)
}

translate_dot <- function(role, scope) {
  if (length(scope$dot) == 0) {
    refuse("a dot stands for the data's other columns; there are none")
  }
  others <- vapply(lapply(scope$dot, as.name), scope$variables$add, "", role, scope$env)
  sprintf("(%s)", paste(others, collapse = " + "))
}

translate_operation <- function(operation, role, scope) {
  head <- head_of(operation)
  if (is_bar(operation)) {
    role <- "effects"
  }
  if (is_bar(operation) && is_bar(operation[[2]])) {
    shared <- operation[[2]] # as in 1 | p | g
    sides <- vapply(list(shared[[2]], operation[[3]]), translate_terms, "", role, scope)
    return(paste(sides[1], head_of(shared), deparse1(shared[[3]]), head, sides[2]))
  }
  parts <- if (head == "+" && length(operation) == 3) {
    summands(operation)
  } else {
    as.list(operation)[-1]
  }
  sides <- vapply(parts, translate_terms, "", role, scope)
  if (head %in% group_brackets) {
    return(sprintf("%s(%s)", sub("(", "", head, fixed = TRUE), sides))
  }
  if (length(sides) == 1) paste0(head, sides) else paste(sides, collapse = sprintf(" %s ", head))
}

# Many terms of other packages evaluate to a plain column, and R takes their bars as "or".
refuse_foreign_term <- function(term, scope) {
  head <- head_of(term)
  is_named <- is.name(term[[1]])
  if (!is_named || !is_users_function(get0(head, scope$env, "function"))) {
    core("refuse_foreign_term", name = head)
  }
  for (bar in Filter(is_bar, as.list(term)[-1])) {
    if (head != "I" && (head %in% scope$terms || any(vapply(summands(bar[[2]]), is.numeric, NA)))) {
      refuse(
        "there is no term ",
        deparse1(term),
        "; a group is written (1 + x | g), and a series for each ",
        "of its levels ar1(t, by = g)"
      )
    }
  }
}

translate_terms <- function(terms, role, scope) {
  head <- head_of(terms)
  if (identical(terms, quote(.))) {
    return(translate_dot(role, scope))
  }
  if (is.numeric(terms)) {
    return(literal(terms))
  }
  if (head %in% c("(", operators) || is_group(terms)) {
    return(translate_operation(terms, role, scope))
  }
  translate_variable(terms, role, scope)
}

# Its other arguments name objects of data2, and are no columns.
translate_grouping <- function(call, scope) {
  arguments <- vapply(as.list(call)[-1], deparse1, "")
  arguments[1] <- translate_terms(call[[2]], "effects", scope)
  named <- if (is.null(names(arguments))) "" else sub("(.)$", "\\1 = ", names(arguments))
  sprintf("gr(%s)", toString(paste0(named, arguments)))
}

translate_variable <- function(terms, role, scope) {
  head <- head_of(terms)
  if (head == "gr") {
    return(translate_grouping(terms, scope))
  }
  if (nzchar(head)) {
    refuse_foreign_term(terms, scope)
  }
  if (head == "offset") {
    translate_offset(terms[[2]], scope)
  } else if (head %in% c(scope$terms, scope$curves)) {
    translate_call(terms, if (head %in% scope$curves) "population" else "effects", scope)
  } else {
    scope$variables$add(terms, role, scope$env)
  }
}

# The argument that a call only relabels, or the times of Surv().
namesake_of <- function(call) {
  if (head_of(call) %in% relabelling) {
    call[[2]]
  } else if (head_of(call) == "[" && head_of(call[[2]]) == "Surv") {
    call[[2]][[if (length(call[[2]]) == 4 && identical(call[[4]], 2)) 3 else 2]]
  }
}

quoted_names <- function(names) {
  sprintf(ifelse(grepl("^[A-Za-z][A-Za-z0-9_.]*$", names), "%s", "`%s`"), names)
}

column_names <- function(variables) {
  expressions <- lapply(variables, `[[`, "expression")
  plain <- vapply(Filter(is.name, expressions), as.character, "")
  spell <- function(own) {
    if (is.name(own)) {
      return(as.character(own))
    }
    first <- namesake_of(own)
    if (is.name(first) && !as.character(first) %in% plain) {
      return(as.character(first))
    }
    gsub('"[^"]*"(*SKIP)(*FAIL)|[ `]', "", deparse1(own), perl = TRUE)
  }
  make.unique(enc2utf8(vapply(expressions, spell, "", USE.NAMES = FALSE)))
}

# The right side of a nonlinear formula. R evaluates each part that has no parameter.
translate_expression <- function(expression, parameters, scope) {
  if (!any(all.vars(expression) %in% parameters)) {
    value <- scope$variables$value(expression, scope$env)
    if (length(value) == 1 && scope$rows > 1) {
      return(sprintf("(%.17g)", value))
    }
    return(scope$variables$add(expression, "population", scope$env, value))
  }
  if (is.name(expression)) {
    return(deparse1(expression, backtick = TRUE))
  }
  head <- head_of(expression)
  parts <- vapply(as.list(expression)[-1], translate_expression, "", parameters, scope)
  if (length(parts) == 2 && !grepl("^[[:alpha:]]", head)) {
    return(sprintf("(%s %s %s)", parts[1], head, parts[2]))
  }
  named <- if (is.null(names(parts))) "" else sub("(.)$", "\\1 = ", names(parts))
  sprintf("%s(%s)", sub("(", "", head, fixed = TRUE), toString(paste0(named, parts)))
}

# Whether each formula is of a response, and not of a parameter.
are_of_responses <- function(formulas, data, nl) {
  parameters <- core("vocabulary")$parameters
  found <- logical()
  for (own in formulas) {
    is_parameter <- function(name) {
      is_column <- function(text) text %in% names(data) || is.numeric(get0(text, environment(own)))
      is.name(name) && (as.character(name) %in% parameters || !is_column(as.character(name)))
    }
    found <- c(found, length(found) == 0 || !all(vapply(summands(own[[2]]), is_parameter, NA)))
    if (nl && found[length(found)]) {
      parameters <- c(parameters, all.vars(own[[3]]))
    }
  }
  found
}

new_scope <- function(variables, env, rows) {
  known <- list(terms = core("term_names"), curves = core("vocabulary")$curves)
  c(list(variables = variables, env = env, rows = rows), known)
}

# The formulas as the core's text, and their variables by the names that they have in it.
translate <- function(formulas, data, family, weights, nl) {
  env <- environment(formulas[[1]])
  rows <- NROW(eval(responses_in(formulas[[1]][[2]])[[1]], data, env))
  inputs <- input_recorder(data, rows)
  variables <- variable_list(inputs)
  if (is.null(inputs$value(weights, env))) {
    weights <- NULL
  }
  scope <- new_scope(variables, env, rows)
  lefts <- lapply(formulas, `[[`, 2)
  of_response <- are_of_responses(formulas, data, nl)
  if ("." %in% unlist(lapply(formulas, all.vars))) {
    scope$dot <- setdiff(names(data), unlist(lapply(c(lefts[of_response], weights), all.vars)))
  }
  families <- rep_len(strsplit(family, "; ")[[1]], sum(of_response))[cumsum(of_response)]
  parameters <- unlist(lapply(lefts[!of_response], all.vars))
  texts <- vapply(lefts, deparse1, "")
  for (k in seq_along(formulas)) {
    scope$env <- environment(formulas[[k]])
    if (of_response[k]) {
      texts[k] <- translate_left(lefts[[k]], families[k], weights, scope)
    }
    right <- if (nl && of_response[k]) {
      translate_expression(formulas[[k]][[3]], parameters, scope)
    } else {
      translate_terms(formulas[[k]][[3]], "population", scope)
    }
    texts[k] <- paste(texts[k], "~", right)
  }
  text <- paste(texts, collapse = "; ")
  found <- variables$all()
  names(found) <- column_names(found)
  places <- gregexpr("\001[0-9]+\002", text)
  numbers <- as.integer(gsub("[^0-9]", "", regmatches(text, places)[[1]]))
  regmatches(text, places) <- list(quoted_names(names(found))[numbers])
  list(
    text = enc2utf8(text),
    variables = found,
    rows = rows,
    inputs = inputs,
    dot = scope$dot,
    is_share = !is.null(weights)
  )
}
