line <- fmala(score ~ dose + (1 | clinic), visits)

test_that("the log likelihood of new rows is that of fitted ones", {
  expect_equal(log_lik(counts, visits[c(9, 3), ]), log_lik(counts)[, c(9, 3)])
  new <- transform(visits[1:2, ], cases = 0)
  expect_equal(log_lik(counts, new), -posterior_epred(counts, new))
})

test_that("kfold is near loo, and far lower for new groups", {
  by_rows <- kfold(line)
  expect_equal(tabulate(by_rows$folds), rep(12, 10))
  compared <- suppressWarnings(loo::loo_compare(by_rows, loo(line)))
  expect_gt(compared[2, "elpd_diff"], -4 * compared[2, "se_diff"])
  by_clinics <- kfold(line, group = "clinic")
  expect_equal(by_clinics$folds, rep(1:8, 15))
  compared <- loo::loo_compare(kfold(line, K = 8), by_clinics)
  expect_lt(compared[2, "elpd_diff"], -4 * compared[2, "se_diff"])
})

test_that("forward folds score each stretch of time but the first", {
  forward <- kfold(line, K = 3, time = "days")
  expect_false(is.unsorted(forward$folds[order(visits$days)]))
  expect_equal(nrow(forward$pointwise), sum(forward$folds > 0))
  expect_error(kfold(line, time = "days", group = "arm"), "give one of")
})

test_that("loo refits for a row that it flags", {
  far <- rbind(visits[1:15, ], transform(visits[1, ], dose = 40, score = 8))
  priors <- c(intercept = "normal(0, 50)", beta = "normal(0, 50)", sigma = "exponential(1)")
  fit <- fmala(score ~ dose, far, priors = priors)
  expect_warning(loo(fit), "Refit for those rows")
  exact <- loo(fit, reloo = TRUE)$pointwise[16, ]
  by_hand <- log(mean(exp(log_lik(fmala(score ~ dose, far[1:15, ], priors = priors), far[16, ]))))
  expect_lt(abs(exact[["elpd_loo"]] - by_hand), 4 * sqrt(2) * exact[["mcse_elpd_loo"]])
})

test_that("bayes_R2 is near that of least squares, and simulate draws data sets", {
  theirs <- summary(lm(score ~ dose + clinic, visits))$r.squared
  expect_lt(abs(bayes_R2(line)[1] - theirs), bayes_R2(line)[2])
  expect_equal(dim(simulate(line, 3, seed = 1)), c(120, 3))
  expect_equal(simulate(line, seed = 1), simulate(line, seed = 1))
})
