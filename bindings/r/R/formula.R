# Translates R's formulas for the core. R evaluates each variable, as lm() does, and the core gets
# it as a column of its own; the operators between the variables are the core's to read.

operators <- c("+", "-", "*", ":", "/", "^", "%in%", "|", "||")
# These only choose or order levels, so their column is named as their first argument is.
relabelling <- c("factor", "as.factor", "ordered", "as.ordered", "relevel")

head_of <- function(expression) {
  if (is.call(expression)) sub("^(base|stats)::", "", deparse1(expression[[1]])) else ""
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

# Collects the variables of a formula. `add` returns a placeholder for the variable's name.
# Its role says which predictions need it: "population", "effects", "trials" or "response".
variable_list <- function(data) {
  variables <- list()
  list(
    add = function(expression, role, env, value = eval(expression, data, env)) {
      key <- deparse1(expression, backtick = TRUE)
      if (is.null(variables[[key]])) {
        variables[[key]] <<- list(expression = expression, env = env, value = value)
      }
      variables[[key]]$roles <<- union(variables[[key]]$roles, role)
      sprintf("\001%d\002", match(key, names(variables)))
    },
    value = function(expression, env) eval(expression, data, env),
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
  if (length(scope$others) == 0) {
    refuse("a dot stands for the data's other columns; there are none")
  }
  others <- vapply(lapply(scope$others, as.name), scope$variables$add, "", role, scope$env)
  sprintf("(%s)", paste(others, collapse = " + "))
}

translate_operation <- function(operation, role, scope) {
  head <- head_of(operation)
  if (head %in% c("|", "||")) {
    role <- "effects"
  }
  sides <- vapply(as.list(operation)[-1], translate_terms, "", role, scope)
  if (head == "(") {
    return(sprintf("(%s)", sides))
  }
  if (length(sides) == 1) paste0(head, sides) else paste(sides[1], head, sides[2])
}

translate_terms <- function(terms, role, scope) {
  head <- head_of(terms)
  if (identical(terms, quote(.))) {
    translate_dot(role, scope)
  } else if (is.numeric(terms)) {
    literal(terms)
  } else if (head == "offset") {
    translate_offset(terms[[2]], scope)
  } else if (head %in% scope$terms) {
    translate_call(terms, if (head == "s") "population" else "effects", scope)
  } else if (head %in% c("(", operators)) {
    translate_operation(terms, role, scope)
  } else {
    scope$variables$add(terms, role, scope$env)
  }
}

column_names <- function(variables) {
  expressions <- lapply(variables, `[[`, "expression")
  plain <- vapply(Filter(is.name, expressions), as.character, "")
  spell <- function(own) {
    if (is.name(own)) {
      return(as.character(own))
    }
    if (head_of(own) %in% relabelling && is.name(own[[2]]) && !as.character(own[[2]]) %in% plain) {
      return(as.character(own[[2]]))
    }
    gsub('"[^"]*"(*SKIP)(*FAIL)|[ `]', "", deparse1(own), perl = TRUE)
  }
  make.unique(enc2utf8(vapply(expressions, spell, "", USE.NAMES = FALSE)))
}

# The formulas as the core's text, and their variables by the names that they have in it.
translate <- function(formulas, data, family, weights) {
  variables <- variable_list(data)
  scope <- list(
    variables = variables,
    env = environment(formulas[[1]]),
    terms = core("names")$terms
  )
  left <- formulas[[1]][[2]]
  scope$others <- setdiff(names(data), c(all.vars(left), all.vars(weights)))
  scope$rows <- NROW(variables$value(response_in(left), scope$env))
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
  list(text = enc2utf8(text), variables = found, rows = scope$rows)
}
