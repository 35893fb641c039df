# Sampling from a Stan program, and what its fit shows.

# The text of each point. A function gives one for each chain, and may take its number as chain_id.
initial_texts <- function(initial, chains) {
  if (is.function(initial)) {
    takes_chain <- "chain_id" %in% names(formals(initial))
    initial <- lapply(seq_len(chains), function(k) {
      if (takes_chain) initial(chain_id = k) else initial()
    })
  }
  is_one <- is.character(initial) && length(initial) == 1 || !is.null(names(initial))
  vapply(if (is_one) list(initial) else initial, dump_text, "")
}

# The core's result. The settings may also have a target_acceptance, and at_zero for the start.
run_stan <- function(code, data, initial, settings, progress, folders = getwd()) {
  # Before the wait for the compiler.
  data <- dump_text(data)
  initial <- initial_texts(initial, settings$chains)
  library <- compiled_library(code, progress, folders)
  core(
    "sample_stan",
    library = library,
    data = data,
    initial = initial,
    settings = settings,
    progress = progress
  )
}

stan_code <- function(model) {
  if (inherits(model, "stanmodel")) {
    return(as.character(model@model_code))
  }
  if (!is.character(model) || length(model) != 1 || !utils::file_test("-f", model)) {
    refuse("the model must be a .stan file, or from rstan::stan_model()", kind = "file")
  }
  file <- file(model, encoding = "UTF-8-BOM")
  on.exit(close(file))
  paste(c(readLines(file, warn = FALSE), ""), collapse = "\n")
}

sample_stan <- function(
  model,
  data = list(),
  seed = 1,
  chains = 4,
  warmup = NULL,
  draws = NULL,
  thin = 1,
  threads = 0,
  initial = NULL,
  sampler = "auto",
  moves = NULL,
  progress = interactive()
) {
  settings <- run_settings(chains, warmup, draws, thin, seed, threads, sampler, moves)
  folders <- c(if (is.character(model)) normalizePath(dirname(model), mustWork = FALSE), getwd())
  result <- run_stan(stan_code(model), data, initial, settings, progress, folders)
  fit <- structure(
    class = "fmala_stan",
    list(
      name = if (is.character(model)) basename(model) else model@model_name,
      threads = threads,
      about = core("describe_run", result = result),
      bytes = core("bytes", result = result),
      cache = list2env(list(result = result), parent = emptyenv())
    )
  )
  warn_of(fit$about$warnings, "fmala_convergence_warning")
  fit
}

# Those whose names are given whole, as in "theta[1]", or as their array's.
places_of_variables <- function(fit, variable) {
  names <- fit$about$parameters
  arrays <- sub("\\[.*", "", names)
  unknown <- setdiff(variable, c(names, arrays))
  if (length(unknown) > 0) {
    refuse("there is no ", unknown[1], "; there are ", toString(unique(arrays)), kind = "model")
  }
  which(is.null(variable) | names %in% variable | arrays %in% variable)
}

summary.fmala_stan <- function(object, variable = NULL, ...) {
  refuse_other_arguments(...)
  places <- places_of_variables(object, variable)
  of_fit(object, "complete_summary")
  structure(
    class = "summary.fmala",
    list(
      model = object$name,
      run = run_description(object$about),
      table = summary_table(object, NULL)[places, ],
      notes = object$about$notes,
      warnings = object$about$warnings
    )
  )
}

print.fmala_stan <- function(x, ...) {
  most_shown <- 30
  names <- x$about$parameters
  print(summary(x, utils::head(names, most_shown)), ...)
  if (length(names) > most_shown) {
    cat("\nsummary() has all", length(names), "values.\n")
  }
  invisible(x)
}

as.matrix.fmala_stan <- function(x, variable = NULL, ...) {
  refuse_other_arguments(...)
  draws <- `colnames<-`(of_fit(x, "draws"), x$about$parameters)
  draws[, places_of_variables(x, variable), drop = FALSE]
}

as.array.fmala_stan <- function(x, ...) by_chain(as.matrix(x, ...), x$about$chains)

# nolint start: object_name_linter. The package posterior has chosen these names.
as_draws_df.fmala_stan <- function(x, ...) posterior::as_draws_df(as.array(x, ...))

as_draws.fmala_stan <- function(x, ...) as_draws_df.fmala_stan(x, ...)
# nolint end
