line <- fmala(score ~ dose + arm + (1 | clinic), visits)

test_that("insight and performance report the fit's own figures", {
  expect_equal(insight::find_predictors(line)$conditional, c("dose", "arm"))
  expect_equal(insight::find_random(line, flatten = TRUE), "clinic")
  expect_equal(insight::get_response(line), visits$score)
  expect_true(insight::model_info(counts)$is_poisson)
  expect_equal(performance::r2(line)$R2_Bayes, bayes_R2(line, robust = TRUE)[1])
  expect_lt(performance::r2(fmala(days ~ dose, visits))$R2_Bayes, 0.05)
  variance <- mean(as.matrix(line)[, "sd_clinic"]^2)
  expect_equal(performance::icc(line)$ICC_adjusted, variance / (variance + sigma(line)^2))
  expect_equal(performance::model_performance(line)$ELPD, loo(line)$estimates[[1]])
  expect_error(insight::get_variance(counts), "Gaussian, logit or probit")
})

test_that("broom's generics give the coefficients and the sds", {
  table <- generics::tidy(line)
  expect_equal(table$term[c(1, 3, 6)], c("(Intercept)", "armdrug", "sd_clinic"))
  expect_equal(table$estimate[1:4], unname(fixef(line)[, 1]))
  expect_equal(generics::glance(line)$nobs, 120)
})

test_that("marginaleffects gives our own averages", {
  skip_if_not_installed("marginaleffects")
  # It warns of any argument that it passes on to a class that it does not know.
  without_groups <- suppressWarnings(
    marginaleffects::avg_comparisons(counts, variables = "arm", re_formula = NA)
  )
  medians <- function(table) apply(attr(table, "draws"), 2, median)
  expect_equal(
    marginaleffects::avg_predictions(counts, by = "arm")$estimate,
    medians(average_predictions(counts, by = "arm"))
  )
  expect_equal(
    sort(without_groups$estimate),
    sort(medians(average_comparisons(counts, "arm", re_formula = NA)))
  )
  expect_equal(
    marginaleffects::avg_slopes(counts, variables = "dose")$estimate,
    medians(average_slopes(counts, "dose")),
    tolerance = 1e-3
  )
  several <- quick(arm ~ dose, family = "categorical")
  expect_setequal(as.character(marginaleffects::avg_slopes(several)$group), levels(visits$arm))
})
