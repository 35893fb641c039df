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

quick <- function(formula, data = visits, ...) {
  suppressWarnings(
    fmala(formula, data, ..., chains = 1, warmup = 50, draws = 30),
    classes = "fmala_convergence_warning"
  )
}
