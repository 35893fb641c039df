test_that("another package's term is refused by name, unless it is the user's own function", {
  for (term in c("survival::cluster(days)", "frailty(days)", "dose:t2(days, dose)")) {
    expect_error(quick(reformulate(term, "score")), "there is no term (cluster|frailty|t2)\\(")
  }
  expect_error(quick(score ~ strata(arm)), "only the family cox has strata")
  expect_error(quick(score ~ ar1(days + 0 | clinic)), "no term ar1\\(days")
  expect_error(quick(score ~ exp(days + 0 | dose)), "no term exp\\(days")
  f <- function(x) x^2
  expect_equal(rownames(fixef(quick(score ~ f(dose) + I(days > 9 | dose > 4))))[2], "f(dose)")
  expect_equal(
    as.matrix(quick(score ~ diag(dose | clinic))),
    as.matrix(quick(score ~ (dose || clinic)))
  )
})

test_that("each kind of Surv is its own censoring, or is refused", {
  data <- transform(visits, low = floor(dose), high = floor(dose) + 1, code = 2)
  draws <- function(formula) as.matrix(quick(formula, data, "weibull"))
  expect_equal(draws(low | cens("interval", high) ~ arm), draws(low | cens(code, high) ~ arm))
  data$code[1:3] <- c(1, 0, -1)
  data$from <- replace(data$low, 3, NA)
  data$to <- replace(data$high, 1:3, c(NA, data$low[2:3]))
  expect_equal(
    draws(survival::Surv(from, to, type = "interval2") ~ arm),
    draws(low | cens(code, high) ~ arm)
  )
  expect_equal(
    draws(survival::Surv(low, high, days > 9) ~ 1),
    draws(high | cens(days <= 9) + trunc(lb = low) ~ 1)
  )
  expect_error(draws(survival::Surv(low, arm) ~ 1), "several kinds of event")
  expect_error(draws(cbind(low, high) ~ 1), "several responses are written mvbind")
})

test_that("a family of another package is ours of that name and link, or is refused", {
  of_brms <- function(...) structure(list(...), class = c("brmsfamily", "family"))
  inflated <- of_brms(family = "zero_inflated_negbinomial", link = "log", link_zi = "identity")
  expect_equal(quick(cases ~ 1, family = inflated)$family, "zero_inflated_negative_binomial")
  expect_error(quick(list(cases ~ 1, zi ~ dose), family = inflated), "link of zi is logit")
  spaced <- of_brms(family = "cumulative", link = "logit", threshold = "equidistant")
  expect_error(quick(arm ~ dose, family = spaced), "cannot be equidistant")
  expect_equal(quick(days ~ 1, family = "Gamma")$family, "gamma(inverse)")
  expect_error(quick(cases ~ 1, family = poisson("logit")), "cannot have the link logit")
  error <- tryCatch(quick(arm ~ 1, family = "von_mises"), error = conditionMessage)
  expect_false(grepl("did you mean", error))
})

test_that("no method ignores an argument", {
  methods <- c(
    as.matrix,
    as.array,
    as.data.frame,
    as_draws_df,
    coef,
    confint,
    family,
    fitted,
    fixef,
    log_lik,
    loo,
    model.frame,
    nobs,
    posterior_epred,
    posterior_linpred,
    posterior_predict,
    predict,
    ranef,
    residuals,
    sigma,
    summary,
    update,
    VarCorr,
    vcov,
    rstantools::prior_summary,
    rstantools::posterior_interval
  )
  for (method in methods) {
    expect_error(method(counts, misspelt = TRUE), "misspelt")
  }
  expect_error(residuals(counts, type = "pearson"), "type is")
  expect_error(fitted(counts, sample_new_levels = "old_levels"), "sample_new_levels")
  expect_error(fitted(counts, dpar = "sigma"), "no parameter 'sigma'")
})

test_that("the arguments of brms are followed", {
  expect_equal(vcov(counts, correlation = TRUE), cov2cor(vcov(counts)))
  expect_equal(fixef(counts, robust = TRUE)[, 1], apply(fixef(counts, FALSE), 2, median))
  expect_equal(fitted(counts, ndraws = 7)[, 1], colMeans(posterior_epred(counts, ndraws = 7)))
  spread <- quick(list(score ~ dose, sigma ~ days))
  log_sigma <- fixef(spread, FALSE)[, 3:4] %*% rbind(1, visits$days)
  expect_equal(eta(spread, dpar = "sigma"), log_sigma)
  expect_equal(posterior_epred(spread, dpar = "sigma"), exp(log_sigma))
  own <- VarCorr(counts, summary = FALSE)$clinic
  expect_equal(own$cov[, 1, 2], own$sd[, 1] * own$sd[, 2] * own$cor[, 1, 2])
})
