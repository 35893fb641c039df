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

as_formulas <- function(formula, env) {
  if (is.character(formula)) {
    formula <- lapply(parse(text = formula), stats::as.formula, env = env)
  }
  formulas <- if (inherits(formula, "formula")) list(formula) else formula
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
  if (nzchar(head)) {
    refuse_foreign_term(terms, scope)
  }
  if (head == "offset") {
    translate_offset(terms[[2]], scope)
  } else if (head %in% scope$terms) {
    translate_call(terms, if (head == "s") "population" else "effects", scope)
  } else {
    scope$variables$add(terms, role, scope$env)
  }
}

# The argument that a call only relabels, or the times of Surv().
namesake_of <- function(call) {
  if (head_of(call) %in% relabelling) {
    call[[2]]
  } else if (head_of(call) == "[" && head_of(call[[2]]) == "Surv") {
    call[[2]][[2]]
  }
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

# The formulas as the core's text, and their variables by the names that they have in it.
translate <- function(formulas, data, family, weights) {
  env <- environment(formulas[[1]])
  left <- formulas[[1]][[2]]
  rows <- NROW(eval(response_in(left), data, env))
  inputs <- input_recorder(data, rows)
  variables <- variable_list(inputs)
  if (is.null(inputs$value(weights, env))) {
    weights <- NULL
  }
  scope <- list(variables = variables, env = env, rows = rows, terms = core("term_names"))
  if ("." %in% unlist(lapply(formulas, all.vars))) {
    scope$dot <- setdiff(names(data), c(all.vars(left), all.vars(weights)))
  }
  lefts <- c(
    translate_response(left, family, weights, scope),
    vapply(formulas[-1], function(own) deparse1(own[[2]]), "")
  )
  rights <- vapply(
    formulas,
    function(own) {
      scope$env <- environment(own)
      translate_terms(own[[3]], "population", scope)
    },
    ""
  )
  text <- paste(lefts, "~", rights, collapse = "; ")
  found <- variables$all()
  names(found) <- column_names(found)
  quoted <- ifelse(grepl("^[A-Za-z][A-Za-z0-9_.]*$", names(found)), "%s", "`%s`")
  for (k in seq_along(found)) {
    name <- gsub("\\", "\\\\", sprintf(quoted[k], names(found)[k]), fixed = TRUE)
    text <- gsub(sprintf("\001%d\002", k), name, text)
  }
  list(
    text = enc2utf8(text),
    variables = found,
    rows = rows,
    inputs = inputs,
    dot = scope$dot,
    is_share = !is.null(weights)
  )
}
