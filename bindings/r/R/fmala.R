# Fitting.

whole_number <- function(value, name) {
  whole <- is.numeric(value) && length(value) == 1 && isTRUE(value >= 0 && value < 2^53)
  if (!whole || value != round(value)) {
    refuse(name, " must be a whole number from 0 up", kind = "sampler")
  }
  as.double(value)
}

move_names <- function(moves) {
  if (!is.null(moves) && (!is.character(moves) || anyNA(moves))) {
    refuse("moves are names, as in c(\"carrying\", \"trajectory\")", kind = "sampler")
  }
  enc2utf8(as.character(moves))
}

# As the core takes them.
run_settings <- function(chains, warmup, draws, thin, seed, threads, sampler, moves) {
  settings <- mget(c("chains", "warmup", "draws", "thin", "seed", "threads"))
  for (name in names(Filter(Negate(is.null), settings))) {
    settings[[name]] <- whole_number(settings[[name]], name)
  }
  c(settings, list(sampler = tolower(sampler), moves = move_names(moves)))
}

prior_statements <- function(priors) {
  if (inherits(priors, "formula")) {
    priors <- list(priors)
  }
  texts <- vapply(priors, function(own) if (is.character(own)) own else deparse1(own), "")
  named <- if (is.null(names(priors))) "" else sub("(.)$", "\\1 ~ ", names(priors))
  enc2utf8(paste0(named, texts, recycle0 = TRUE))
}

# What a fit keeps of a variable.
described <- function(variable) {
  labels <- if (NCOL(variable$value) > 1) colnames(variable$value)
  list(expression = variable$expression, roles = variable$roles, labels = labels)
}

# What follows the formulas in the core's text.
formula_settings <- function(nl, rescor) {
  for (flag in list(nl, c(rescor, TRUE)[1])) {
    if (!isTRUE(flag) && !isFALSE(flag)) {
      refuse("nl and rescor are TRUE or FALSE")
    }
  }
  paste0("", if (nl) "; nl = TRUE", if (!is.null(rescor)) paste("; rescor =", rescor))
}

is_prior_only <- function(sample_prior) {
  if (!isTRUE(sample_prior %in% c("no", "only", FALSE))) {
    refuse('sample_prior is "no" or "only"; for both, fit twice', kind = "prior")
  }
  sample_prior == "only"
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
  progress = interactive(),
  moves = NULL,
  data2 = NULL,
  nl = FALSE,
  rescor = NULL,
  sample_prior = "no",
  contrasts = NULL,
  all_rows = FALSE
) {
  if (!isTRUE(all_rows) && !isFALSE(all_rows)) {
    refuse("all_rows is TRUE or FALSE")
  }
  settings <- run_settings(chains, warmup, draws, thin, seed, threads, sampler, moves)
  if (!is.null(data) && !is.list(data)) {
    data <- as.data.frame(data)
  }
  formulas <- as_formulas(formula, parent.frame())
  nl <- if (any(vapply(formulas, function(own) isTRUE(attr(own, "nl")), NA))) TRUE else nl
  rescor <- if (inherits(formula, "mvbrmsformula") && is.null(rescor)) formula$rescor else rescor
  ending <- formula_settings(nl, rescor)
  # What update() needs again.
  arguments <- c(
    list(family = family_name(family), priors = prior_statements(priors), graph = as_graph(graph)),
    list(weights = substitute(weights), subset = substitute(subset), offset = substitute(offset)),
    list(data2 = as_data2(data2), nl = nl, rescor = rescor),
    list(sample_prior = sample_prior, contrasts = contrasts, all_rows = all_rows),
    settings
  )
  whole <- c(with_offset(formulas[[1]], arguments$offset), formulas[-1])
  translated <- translate(whole, data, arguments$family, arguments$weights, nl)
  recorder <- translated$inputs
  chosen <- recorder$value(arguments$subset, environment(whole[[1]]), keep_columns = FALSE)
  places <- chosen_rows(chosen, translated$rows)
  values <- lapply(translated$variables, `[[`, "value")
  model <- core(
    "model",
    formula = paste0(translated$text, ending),
    data2 = unclass(arguments$data2),
    prior_only = is_prior_only(sample_prior),
    all_rows = all_rows,
    family = arguments$family,
    priors = arguments$priors,
    columns = coded_columns(translated$variables, contrasts, translated$rows, places),
    pairs = arguments$graph$pairs,
    matrix = arguments$graph$matrix,
    columns_with_every_area = columns_with_every_area(arguments$graph, values, translated$rows),
    progress = progress
  )
  check_further_links(family, formulas[-1], model$families)
  warn_of(model$graph_warnings, "fmala_data_warning")
  warn_of(model$warnings, "fmala_data_warning")
  result <- core("sample", model = model$pointer, settings = settings, progress = progress)
  formulas <- in_environment(formulas, recorder$constants)
  fit <- structure(
    class = "fmala",
    list(
      call = as.call(in_environment(as.list(match.call()), NULL)),
      formula = formulas[[1]],
      offset = arguments$offset,
      further = formulas[-1],
      family = arguments$family,
      variables = lapply(translated$variables, described),
      data = rows_of(recorder$table(), places),
      inputs = list(
        table = if (!is.null(places)) recorder$table(),
        places = places,
        constants = recorder$constants,
        dot = translated$dot,
        arguments = arguments,
        is_share = translated$is_share
      ),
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
  refuse_other_arguments(...)
  inputs <- inputs_of(formula)
  rows_of(rows_of(inputs$table, inputs$places), formula$about$rows)
}
