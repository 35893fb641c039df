# Rscript wider.R CMDSTAN FOLDER [NAME...]: the wider models beside brms on CmdStan's NUTS, and a
# large animal model beside MCMCglmm. Times are the processor's, with warm-up and without compiling.
words <- commandArgs(TRUE)
cmdstan <- words[1]
folder <- normalizePath(words[2])
here <- dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
given <- new.env()
source(file.path(here, "wider_models.R"), given)
by_hand <- new.env()
source(file.path(here, "wider_programs.R"), by_hand)
models <- c(given$models, by_hand$models)

seconds <- function(code) sum(system.time(code)[-3])

# Of the worst column's mean or square.
least_ess <- function(draws) {
  both <- function(x) c(posterior::ess_bulk(x), posterior::ess_basic((x - mean(x))^2))
  min(apply(draws, 3, both), na.rm = TRUE)
}

wide_prior <- function(model) sprintf("normal(0, %g)", c(model$scale, 5)[1])

our_priors <- function(model, fit) {
  names <- unique(c(colnames(as.matrix(fit)), names(fmala::priors(fit))))
  wide <- grep("(^|_)(intercept$|beta_|sd_|sigma$|threshold$)", names, value = TRUE)
  owner <- sub("^beta_.*", "beta", sub("_(intercept|beta_.*)$", "", wide))
  wide <- wide[!owner %in% names(model$priors) & !startsWith(wide, "cor_")]
  c(stats::setNames(rep(wide_prior(model), length(wide)), wide), model$priors)
}

ours <- function(model) {
  call <- model[intersect(names(model), names(formals(fmala::fmala)))]
  trial <- suppressWarnings(do.call(fmala::fmala, c(call, chains = 1, warmup = 20, draws = 10)))
  call$priors <- our_priors(model, trial)
  time <- seconds(fit <- do.call(fmala::fmala, c(call, threads = 1)))
  list(draws = as.array(fit), time = time)
}

their_call <- function(model) {
  model[names(model$theirs)] <- model$theirs
  formulas <- c(model$formula)
  formula <- do.call(brms::bf, c(formulas, nl = isTRUE(model$nl)))
  if (isTRUE(model$rescor)) formula <- formula + brms::set_rescor(TRUE)
  call <- list(formula, data = model$data, data2 = model$data2)
  call$family <- model$family
  priors <- do.call(brms::default_prior, call)
  is_class <- priors$coef == "" & priors$group == ""
  is_wide <- priors$class %in% c("b", "Intercept", "sd", "sigma")
  priors$prior[is_class & is_wide] <- wide_prior(model)
  own <- ifelse(priors$class == "b", sub("^$", "beta", priors$nlpar), priors$class)
  is_given <- is_class & own %in% names(model$priors)
  priors$prior[is_given] <- model$priors[own[is_given]]
  c(call, prior = list(priors))
}

write_program <- function(model, path) {
  if (is.null(model$program)) {
    call <- their_call(model)
    writeLines(do.call(brms::stancode, call), paste0(path, ".stan"))
    model$given <- unclass(do.call(brms::standata, call))
  } else {
    file.copy(file.path(here, "stan", paste0(model$program, ".stan")), paste0(path, ".stan"), TRUE)
  }
  data <- lapply(model$given, function(x) {
    if (is.null(dim(x)) && length(x) == 1) jsonlite::unbox(as.vector(x)) else x
  })
  jsonlite::write_json(data, paste0(path, ".json"), digits = NA)
}

theirs <- function(model, name) {
  path <- file.path(folder, name)
  if (!file.exists(path)) {
    suppressWarnings(write_program(model, path))
    flags <- c("PRECOMPILED_HEADERS=true", "STAN_NO_RANGE_CHECKS=true", "STANCFLAGS=--O1")
    stopifnot(system2("make", c("-C", cmdstan, flags, path), stdout = FALSE) == 0)
  }
  files <- paste0(path, "_", 1:2, ".csv")
  run <- function(k) {
    line <- sprintf("sample random seed=%d data file=%s.json output file=%s", k, path, files[k])
    stopifnot(system2(path, line, stdout = FALSE, stderr = FALSE) == 0)
  }
  time <- seconds(lapply(seq_along(files), run))
  chains <- lapply(files, function(file) as.matrix(utils::read.csv(file, comment.char = "#")))
  names <- colnames(chains[[1]])
  is_parameter <- grepl("^(b|Intercept|sd|sigma|shape|cor|rescor|simo)", names) |
    names %in% model$shared
  list(draws = aperm(simplify2array(chains)[, is_parameter, ], c(1, 3, 2)), time = time)
}

# The largest difference in a mean or an sd, in Monte Carlo errors.
disagreement <- function(a, b, shared) {
  one <- function(x, y) {
    error <- function(mcse) sqrt(mcse(x)^2 + mcse(y)^2)
    c(mean(x) - mean(y), sd(x) - sd(y)) / c(error(posterior::mcse_mean), error(posterior::mcse_sd))
  }
  if (length(shared) == 0) {
    return(NA)
  }
  max(abs(mapply(function(our, their) one(a[, , our], b[, , their]), names(shared), shared)))
}

rate <- function(run) least_ess(run$draws) / run$time

beside_brms <- function(name) {
  runs <- list(ours(models[[name]]), theirs(models[[name]], name))
  rates <- vapply(runs, rate, 0)
  z <- disagreement(runs[[1]]$draws, runs[[2]]$draws, models[[name]]$shared)
  cat(sprintf("%-14s %8.1f %8.2f %7.1f %5.1f\n", name, rates[1], rates[2], rates[1] / rates[2], z))
  rates[1] / rates[2]
}

beside_mcmcglmm <- function() {
  cows <- given$herd_of(10, 1000)
  model <- list(formula = models$animal$formula, data = cows, data2 = list(A = cows[1:3]))
  expanded <- list(V = 1, nu = 1, alpha.mu = 0, alpha.V = 25) # which mixes better than its default
  time <- seconds(
    fit <- MCMCglmm::MCMCglmm(
      y ~ x, ~animal,
      data = cbind(cows, animal = factor(cows$id)), pedigree = cows[1:3],
      prior = list(R = list(V = 1, nu = 0.002), G = list(expanded)),
      nitt = 2300, burnin = 300, thin = 1, verbose = FALSE
    )
  )
  draws <- cbind(fit$Sol, sqrt(fit$VCV))
  rates <- c(rate(ours(model)), least_ess(array(draws, c(nrow(draws), 1, ncol(draws)))) / time)
  cat(sprintf("10,000 animals: %.1f ESS/s, and MCMCglmm %.2f\n", rates[1], rates[2]))
}

chosen <- if (length(words) > 2) words[-(1:2)] else c(names(models), "herd")
cat("model             ESS/s     brms   ratio     z\n")
ratios <- vapply(setdiff(chosen, "herd"), function(name) {
  tryCatch(beside_brms(name), error = function(e) {
    cat(name, "was not compared:", conditionMessage(e), "\n")
    NA
  })
}, 0)
cat(sprintf("geometric mean %.1f\n", exp(mean(log(ratios), na.rm = TRUE))))
if ("herd" %in% chosen) beside_mcmcglmm()
