# Fitting, and fitting again.

whole_number <- function(value, name) {
  whole <- is.numeric(value) && length(value) == 1 && isTRUE(value >= 0 && value < 2^53)
  if (!whole || value != round(value)) {
    refuse(name, " must be a whole number from 0 up", kind = "sampler")
  }
  as.double(value)
}

prior_statements <- function(priors) {
  if (inherits(priors, "formula")) {
    priors <- list(priors)
  }
  texts <- vapply(priors, function(own) if (is.character(own)) own else deparse1(own), "")
  named <- if (is.null(names(priors))) "" else sub("(.)$", "\\1 ~ ", names(priors))
  enc2utf8(paste0(named, texts, recycle0 = TRUE))
}

# What prediction needs of a variable: how to evaluate it again, and from which columns.
learn <- function(variable, data) {
  list(
    expression = variable$expression,
    learned = stats::makepredictcall(variable$value, variable$expression),
    env = variable$env,
    roles = variable$roles,
    columns = intersect(all.vars(variable$expression), names(data)),
    labels = if (NCOL(variable$value) > 1) colnames(variable$value)
  )
}

note_contrasts <- function(variables) {
  own <- Filter(function(variable) !is.null(attr(variable$value, "contrasts")), variables)
  if (length(own) > 0) {
    message(
      "The coefficients of ",
      toString(names(own)),
      " compare each level with the first, whatever ",
      "its contrasts. The fitted values are the same, and emmeans gives any other contrast."
    )
  }
}

fmala <- function(
  formula,
  data = NULL,
  family = stats::gaussian(),
  priors = NULL,
  graph = NULL,
  weights = NULL,
  subset = NULL,
  offset = NULL,
  seed = 1,
  chains = 4,
  warmup = NULL,
  draws = NULL,
  thin = 1,
  threads = 0,
  sampler = "auto",
  progress = interactive()
) {
  settings <- list(
    chains = chains,
    warmup = warmup,
    draws = draws,
    thin = thin,
    seed = seed,
    threads = threads
  )
  for (name in names(Filter(Negate(is.null), settings))) {
    settings[[name]] <- whole_number(settings[[name]], name)
  }
  if (!is.null(data) && !is.list(data)) {
    data <- as.data.frame(data)
  }
  formulas <- as_formulas(formula, parent.frame())
  family <- family_name(family)
  whole <- c(with_offset(formulas[[1]], substitute(offset)), formulas[-1])
  translated <- translate(whole, data, family, substitute(weights))
  note_contrasts(translated$variables)
  rows <- chosen_rows(eval(substitute(subset), data, environment(whole[[1]])), translated$rows)
  values <- lapply(translated$variables, `[[`, "value")
  model <- core(
    "model",
    formula = translated$text,
    family = family,
    priors = prior_statements(priors),
    columns = as_columns(values, translated$rows, rows),
    graph = graph_columns(graph, translated),
    progress = progress
  )
  warn_of(model$warnings, "fmala_data_warning")
  settings$sampler <- tolower(sampler)
  result <- core("sample", model = model$pointer, settings = settings, progress = progress)
  variables <- lapply(translated$variables, learn, data)
  used <- unique(unlist(lapply(variables, `[[`, "columns")))
  fit <- structure(
    class = "fmala",
    list(
      call = match.call(),
      formula = formulas[[1]],
      offset = substitute(offset),
      further = formulas[-1],
      family = family,
      variables = variables,
      data = rows_of(if (is.data.frame(data)) as.data.frame(data)[used] else data[used], rows),
      threads = threads,
      about = core("describe", result = result),
      bytes = core("bytes", result = result),
      cache = list2env(list(result = result), parent = emptyenv())
    )
  )
  warn_of(fit$about$warnings, "fmala_convergence_warning")
  fit
}

# The data's own columns, in the fitted rows that have a response.
model.frame.fmala <- function(formula, ...) {
  as.data.frame(formula$data, optional = TRUE)[formula$about$rows, , drop = FALSE]
}

# As update.formula(), which would put brackets around a response with additions.
updated_formula <- function(old, change) {
  new <- stats::update.formula(old, change)
  left <- new[[2]]
  if (head_of(left) == "(") {
    new[[2]] <- left[[2]]
  }
  new
}

# nolint start: object_name_linter. update.default has chosen this name.
update.fmala <- function(object, formula., ..., evaluate = TRUE) {
  call <- object$call
  call[[1]] <- quote(fmala::fmala)
  formula <- if (missing(formula.)) object$formula else updated_formula(object$formula, formula.)
  call$formula <- if (length(object$further) > 0) c(formula, object$further) else formula
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  names(changes) <- sub("^newdata$", "data", names(changes))
  for (name in names(changes)) {
    call[name] <- changes[name]
  }
  if (!evaluate) {
    return(call)
  }
  env <- parent.frame()
  # The fit has the columns that it used, where the data themselves are gone.
  if (!"data" %in% names(changes) && !is.null(call$data)) {
    if (!is.list(tryCatch(eval(call$data, env), error = function(condition) NULL))) {
      env <- list2env(list(fitted_data = object$data), parent = env)
      call$data <- quote(fitted_data)
      call$subset <- changes$subset
    }
  }
  eval(call, env)
}
# nolint end
