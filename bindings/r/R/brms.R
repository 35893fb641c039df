# brms writes the program and reads the draws, and fmala samples in between.

# The arguments of brm() that say what the model is, or what to keep of it.
of_the_model <- c(
  "formula", "data", "family", "prior", "autocor", "data2", "cov_ranef", "sample_prior", "sparse",
  "knots", "drop_unused_levels", "stanvars", "stan_funs", "save_pars", "save_ranef", "save_mevars",
  "save_all_pars", "normalize", "save_model"
)

refuse_stans_arguments <- function(names, known, prefix = "") {
  other <- setdiff(names[nzchar(names)], known)
  if (length(other) > 0) {
    refuse("sample_brms() cannot use ", prefix, other[1], "; leave it out", kind = "sampler")
  }
}

# brm()'s arguments for the run, as the core's settings. `iter` counts the warm-up too.
brms_settings <- function(run) {
  refuse_stans_arguments(names(run$control), "adapt_delta", "control$")
  iter <- whole_number(run$iter, "iter")
  warmup <- whole_number(run$warmup, "warmup")
  if (iter <= warmup) {
    refuse("iter counts the warm-up too, so it must be more than ", warmup, kind = "sampler")
  }
  seed <- if (is.na(run$seed)) sample.int(.Machine$integer.max, 1) else run$seed
  draws <- ceiling((iter - warmup) / max(1, whole_number(run$thin, "thin")))
  c(
    run_settings(run$chains, warmup, draws, run$thin, seed, run$cores, run$sampler, run$moves),
    list(target_acceptance = run$control$adapt_delta, at_zero = is_zero(run$init))
  )
}

is_zero <- function(init) identical(init, "0") || is.numeric(init) && isTRUE(all(init == 0))

brms_initial <- function(init) {
  if (is.list(init) || is.function(init)) {
    return(init)
  }
  if (!is.null(init) && !is_zero(init) && !identical(init, "random")) {
    refuse("init must be \"random\", 0, a list for each chain, or a function", kind = "sampler")
  }
  NULL
}

# Of each array, from the name of its last entry.
shapes_of <- function(names) {
  arrays <- sub("\\[.*", "", names)
  last <- names[!duplicated(arrays, fromLast = TRUE)]
  indices <- strsplit(gsub("^[^[]*\\[?|\\]$", "", last), ",")
  stats::setNames(lapply(indices, as.integer), unique(arrays))
}

# As rstan would have kept the draws, but with no compiled model.
as_stanfit <- function(draws, statistics, settings) {
  chains <- settings$chains
  each <- nrow(draws) / chains
  draws <- cbind(draws, lp__ = statistics[, 1])
  iter <- settings$warmup + each * settings$thin
  arguments <- lapply(seq_len(chains), function(chain) {
    c(
      settings[c("warmup", "thin", "seed")],
      list(chain_id = chain, iter = iter, method = "fmala", algorithm = settings$sampler),
      list(sampler_t = "fmala", control = list(adapt_delta = settings$target_acceptance))
    )
  })
  samples <- lapply(seq_len(chains), function(chain) {
    rows <- (chain - 1) * each + seq_len(each)
    columns <- function(all) as.list(as.data.frame(all[rows, , drop = FALSE], optional = TRUE))
    steps <- `colnames<-`(statistics[, -1], c("accept_stat__", "stepsize__", "divergent__"))
    structure(columns(draws), sampler_params = columns(steps), args = arguments[[chain]])
  })
  shapes <- shapes_of(colnames(draws))
  sim <- list(
    samples = samples,
    iter = iter,
    thin = settings$thin,
    warmup = settings$warmup,
    chains = chains,
    n_save = rep(each, chains),
    warmup2 = rep(0, chains),
    permutation = rep(list(seq_len(each)), chains),
    pars_oi = names(shapes),
    dims_oi = shapes,
    fnames_oi = colnames(draws),
    n_flatnames = ncol(draws)
  )
  methods::new(
    methods::getClass("stanfit", where = asNamespace("rstan")),
    model_name = "brms",
    model_pars = names(shapes),
    par_dims = shapes,
    mode = 0L,
    sim = sim,
    stan_args = arguments,
    date = date(),
    .MISC = new.env(parent = emptyenv())
  )
}

# Fills an empty brmsfit.
with_draws <- function(fit, run) {
  settings <- brms_settings(run)
  progress <- interactive() && run$silent < 2 && !isTRUE(run$refresh == 0)
  data <- unclass(brms::standata(fit))
  result <- run_stan(brms::stancode(fit), data, brms_initial(run$init), settings, progress)
  about <- core("describe_run", result = result)
  draws <- `colnames<-`(core("draws", result = result), about$parameters)
  # brms has no public way to ask what save_pars() leaves out.
  left_out <- utils::getFromNamespace("exclude_pars", "brms")(fit)
  draws <- draws[, !sub("\\[.*", "", colnames(draws)) %in% left_out, drop = FALSE]
  fit$fit <- as_stanfit(draws, core("sampler_statistics", result = result), settings)
  fit <- brms::rename_pars(fit)
  fit$fmala <- list(run = run, plan = core("plan", result = result))
  class(fit) <- c("fmala_brms", "brmsfit")
  for (note in if (run$silent < 2) about$notes) message(note)
  warn_of(about$warnings, "fmala_convergence_warning")
  fit
}

sample_brms <- function(
  formula,
  data,
  ...,
  chains = 4,
  iter = 2000,
  warmup = floor(iter / 2),
  thin = 1,
  cores = getOption("mc.cores", 0),
  seed = NA,
  init = NULL,
  control = NULL,
  silent = 1,
  refresh = NULL,
  file = NULL,
  sampler = "auto",
  moves = NULL
) {
  needs("brms", "sample_brms()")
  refuse_stans_arguments(c(...names(), ""), of_the_model)
  file <- if (!is.null(file)) sub("(\\.rds)?$", ".rds", file)
  if (!is.null(file) && file.exists(file)) {
    return(readRDS(file))
  }
  run <- mget(setdiff(names(formals()), c("formula", "data", "...", "file")))
  fit <- brms::brm(formula, data, ..., silent = silent, backend = "rstan", empty = TRUE)
  attr(fit$data, "data_name") <- substr(deparse1(substitute(data)), 1, 50)
  fit <- with_draws(fit, run)
  if (!is.null(file)) {
    fit$file <- file
    saveRDS(fit, file)
  }
  fit
}

# brms refits through this, as in kfold(). A program is compiled only if it is new.
update.fmala_brms <- function(object, formula., newdata = NULL, recompile = NULL, ...) { # nolint
  given <- list(...)
  run <- object$fmala$run
  refuse_stans_arguments(c(names(given), ""), c(of_the_model, names(run)))
  is_of_run <- names(given) %in% names(run)
  if (!is.null(given$iter)) {
    run$warmup <- floor(given$iter / 2)
  }
  run$seed <- NA
  run[names(given)[is_of_run]] <- given[is_of_run]
  name <- attr(object$data, "data_name")
  class(object) <- "brmsfit"
  arguments <- c(list(object), if (!missing(formula.)) list(formula.), given[!is_of_run])
  arguments <- c(arguments, list(newdata = newdata, recompile = TRUE, empty = TRUE))
  fit <- do.call(stats::update, arguments)
  attr(fit$data, "data_name") <- if (is.null(newdata)) name else "newdata"
  with_draws(fit, run)
}
