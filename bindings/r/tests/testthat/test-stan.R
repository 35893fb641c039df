# Each program takes half a minute to compile, so there are only two.
skip_if_not_installed("brms")

if (!file.exists(rstan::rstan_options("boost_lib"))) {
  rstan::rstan_options(boost_lib = "/usr/include") # Debian's BH is empty
}

stan_file <- function(code) {
  path <- tempfile(fileext = ".stan")
  writeLines(code, path)
  path
}

# In a syntax that every version of Stan has.
echo <- stan_file(
  "data { int n; matrix[2, n] table; vector[1] one; vector[0] none; real<lower=0> rate; real far; }
  parameters { real<lower=0> time; }
  model { time ~ exponential(rate); }
  generated quantities {
    matrix[2, n] copy = table;
    real noise = normal_rng(one[1], 1);
    real is_far = is_inf(far);
  }"
)
table <- matrix(c(1, 0.1, -3e10, 1 / 3, 5, 6), 2)
given <- list(n = 3, table = table, one = as.array(7), none = numeric(), rate = 4, far = -Inf)

# The difference of two samplers' means, in its Monte Carlo errors.
distance <- function(a, b) {
  (mean(a) - mean(b)) / sqrt(posterior::mcse_mean(a)^2 + posterior::mcse_mean(b)^2)
}

test_that("a Stan program has its exact data, Stan's names, and the right posterior", {
  expect_no_warning(fit <- sample_stan(echo, given))
  expect_identical(unname(as.matrix(fit, "copy")[1, ]), c(table))
  expect_identical(colnames(as.matrix(fit))[1:3], c("time", "copy[1,1]", "copy[2,1]"))
  found <- summary(fit)$table
  for (name in c("time", "noise")) {
    truth <- c(time = 0.25, noise = 7)[[name]]
    expect_lt(abs(found[name, "mean"] - truth), 4 * found[name, "mcse_mean"])
  }
  expect_equal(found[c("noise", "is_far"), "sd"], c(1, 0), tolerance = 0.05)
  expect_identical(dim(posterior::as_draws_df(fit, variable = "time")), c(8000L, 4L))
  expect_output(print(unserialize(serialize(fit, NULL))), "copy\\[2,3\\]")
  expect_match(plan(fit), "Reason")
})

test_that("JSON, lists of rows and any number of threads give the same draws", {
  json <- tempfile()
  writeLines(
    '{"n": 3, "table": [[1, -3e10, 5], [0.1, 0.33333333333333331, 6]], "one": [7], "none": [],
    "rate": 4, "far": "-inf"}',
    json
  )
  short <- function(...) as.array(hushed(sample_stan(echo, ..., draws = 20)))
  expect_identical(short(json, threads = 1), short(given, threads = 2))
  by_rows <- replace(given, "table", list(list(table[1, ], table[2, ])))
  expect_identical(short(by_rows), short(given))
  expect_false(identical(short(given, initial = list(time = 9)), short(given)))
})

test_that("what a Stan program cannot take is refused by name", {
  refused <- function(words, ...) expect_error(sample_stan(...), words, class = "fmala_error")
  refused("variable name=n", echo, given[-1])
  refused("rate is -1", echo, replace(given, "rate", -1))
  refused("The model said: .*Inverse scale", echo, replace(given, "rate", 0))
  refused("rate has missing values", echo, replace(given, "rate", NA))
  refused("rate must be numbers", echo, replace(given, "rate", "fast"))
  refused("each has a name", echo, list(1))
  refused("initial values", echo, given, initial = list(time = -1))
  refused("must be auto or nuts", echo, given, sampler = "boma")
  refused("must be a .stan file", "absent.stan")
  suppressMessages(refused("could not read", stan_file("parameters { int k; } model {}")))
})

formula <- cases ~ dose + offset(log(days)) + (1 | clinic)

test_that("sample_brms agrees with brm, and gives a fit that brms can use", {
  ours <- sample_brms(formula, visits, poisson(), seed = 1)
  theirs <- brms::brm(formula, visits, poisson(), seed = 1, refresh = 0, silent = 2) |>
    suppressWarnings()
  expect_identical(brms::variables(ours), brms::variables(theirs))
  both <- lapply(list(ours, theirs), posterior::as_draws_array)
  for (name in brms::variables(ours)) {
    draws <- lapply(both, posterior::extract_variable_matrix, name)
    expect_lt(abs(distance(draws[[1]], draws[[2]])), 4)
  }
  expect_output(print(summary(ours)), "Data: visits")
  expect_equal(brms::loo(ours)$estimates, brms::loo(theirs)$estimates, tolerance = 0.1)
  expect_identical(dim(brms::posterior_predict(ours, visits[1:3, ])), c(4000L, 3L))
  effects <- lapply(list(ours, theirs), function(fit) brms::conditional_effects(fit)$dose)
  expect_equal(effects[[1]]$estimate__, effects[[2]]$estimate__, tolerance = 0.05)

  fewer <- hushed(update(ours, newdata = visits[1:40, ], iter = 300, thin = 2, chains = 2))
  expect_equal(c(nobs(fewer), brms::ndraws(fewer)), c(40, 150))
})

test_that("sample_brms acts on each of brm's arguments, or refuses it", {
  short <- function(...) hushed(sample_brms(formula, visits, poisson(), ..., iter = 400, seed = 1))
  acceptance <- function(fit) mean(brms::nuts_params(fit, "accept_stat__")$Value)
  expect_gt(acceptance(short(control = list(adapt_delta = 0.99))), 0.95)
  expect_true("z_1[1,1]" %in% brms::variables(short(save_pars = brms::save_pars(all = TRUE))))
  file <- tempfile()
  first <- as.matrix(short(init = 0, file = file))
  expect_identical(as.matrix(short(file = file)), first)
  expect_false(identical(as.matrix(short()), first))
  expect_error(short(algorithm = "meanfield"), "cannot use algorithm")
  expect_error(short(control = list(max_treedepth = 12)), "control\\$max_treedepth")
  expect_error(short(init = 0.1), "init must be")
  expect_error(short(warmup = 400), "iter counts the warm-up")
})
