simulated_visits <- function(n = 120) {
  set.seed(1)
  visits <- data.frame(dose = round(runif(n, 1, 5), 2), clinic = rep(letters[1:8], length.out = n))
  visits$arm <- factor(sample(3, n, TRUE), labels = c("placebo", "drug", "both"))
  visits$days <- sample(5:20, n, TRUE)
  eta <- visits$dose / 3 + rnorm(8, sd = 0.5)[factor(visits$clinic)]
  visits$cases <- rpois(n, visits$days * exp(eta - 2))
  visits$kept <- rbinom(n, visits$days, plogis(eta - 1))
  visits$score <- eta + rnorm(n, sd = 0.3)
  visits
}

visits <- simulated_visits()
counts <- fmala(cases ~ dose + arm + offset(log(days)) + (dose | clinic), visits, poisson())

# A short run, as if fmala() were called in its place.
quick <- function(...) {
  call <- match.call(fmala, sys.call())
  call[[1]] <- quote(fmala)
  usual <- list(data = visits, chains = 1, warmup = 50, draws = 30)
  lacking <- setdiff(names(usual), names(call))
  call[lacking] <- usual[lacking]
  hushed(eval.parent(call))
}

hushed <- function(run) suppressWarnings(run, classes = "fmala_convergence_warning")

eta <- function(fit, newdata = NULL, ...) posterior_linpred(fit, newdata = newdata, ...)

# The rows, given as new ones, are predicted as they were fitted.
expect_as_fitted <- function(fit, data, rows, new = data[rows, , drop = FALSE]) {
  expect_equal(eta(fit, new), eta(fit)[, rows, drop = FALSE], label = deparse1(fit$formula))
}

# As in another R process.
stored <- function(fit) unserialize(serialize(fit, NULL))

# Two factors, one of whose four cells has no rows.
with_empty_cell <- function() {
  cells <- transform(visits, late = days > 12, high = dose > 3)
  cells[!(cells$late & cells$high), ]
}
