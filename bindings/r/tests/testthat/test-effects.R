draws <- function(table) attr(table, "draws")

test_that("a conditional effect is the prediction over its grid, without the groups", {
  effects <- conditional_effects(counts)
  expect_equal(names(effects), c("dose", "arm"))
  expect_equal(range(effects$dose$dose), range(visits$dose))
  expect_equal(unique(effects$dose$days), mean(visits$days))
  by_hand <- posterior_epred(counts, effects$dose[c("dose", "arm", "days")], re_formula = NA)
  expect_equal(effects$dose$estimate__, apply(by_hand, 2, median))
  both <- conditional_effects(counts, "dose:arm", data.frame(days = c(1, 2)), resolution = 5)[[1]]
  expect_equal(both$estimate__[16:30], 2 * both$estimate__[1:15])
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(effects, points = TRUE), effects)
  expect_error(conditional_effects(counts, "dos"), "did you mean 'dose'")
})

test_that("an average is that of the rows' predictions, with weights and by groups", {
  each <- posterior_epred(counts)
  by_arm <- average_predictions(counts, by = "arm", weights = "days")
  weights <- outer(visits$arm, levels(visits$arm), "==") * visits$days
  expect_equal(draws(by_arm), each %*% prop.table(weights, 2))
  expect_equal(draws(average_predictions(counts, visits, sums = TRUE))[, 1], rowSums(each))
  expect_error(average_predictions(counts, weights = -visits$days), "weight")
})

test_that("comparisons and slopes are those of the predictions", {
  at <- function(...) rowMeans(posterior_epred(counts, transform(visits, ...)))
  found <- average_comparisons(counts)
  expect_equal(found$contrast, c("+1", "drug - placebo", "both - placebo"))
  expect_equal(draws(found)[, 1], at(dose = dose + 1) - at())
  expect_equal(draws(found)[, 3], at(arm = "both") - at(arm = "placebo"))
  slope <- average_slopes(counts, "dose", type = "link", re_formula = NA)
  expect_equal(draws(slope)[, 1], as.matrix(counts, effects = TRUE)[, "beta_dose"])
  expect_error(average_slopes(counts, "arm"), "no slope")
})

test_that("re_formula keeps the terms that it lists", {
  fit <- quick(score ~ rw1(days) + (1 | clinic) + (1 | arm))
  kept <- function(terms) eta(fit, re_formula = terms) - eta(fit, re_formula = NA)
  expect_equal(kept(~ rw1(days)) + kept(~ (1 | clinic) + (1 | arm)), kept(NULL))
  trend <- ~ rw1(days)
  expect_equal(eta(fit, visits["days"], re_formula = trend), eta(fit, re_formula = trend))
  expect_error(kept(~ (1 | days)), "days")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  later <- plot_forecast(fit, data.frame(days = 21:25), re_formula = ~ rw1(days))
  expect_equal(later$time, 21:25)
  expect_true(all(later$q05 < later$mean_q05 & later$mean_q95 < later$q95))
})

test_that("survival curves and hazard ratios are near those of coxph()", {
  lung <- transform(survival::cancer, sex = factor(sex))
  formula <- survival::Surv(time, status == 2) ~ sex + age
  fit <- fmala(formula, lung, "cox")
  theirs <- survival::coxph(formula, lung, model = TRUE)
  ratios <- hazard_ratios(fit)
  expect_lt(max(abs(ratios[, 1] - exp(coef(theirs))) / ratios[, 2]), 0.3)
  new <- data.frame(sex = factor(1:2), age = 60)
  curves <- survival_curves(fit, new, times = c(200, 400, 600))
  steps <- summary(survival::survfit(theirs, new), times = c(200, 400, 600))$surv
  expect_lt(max(abs(curves$Estimate - c(t(steps))) / curves$Est.Error), 1)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(nrow(plot(survival_curves(fit, by = "sex"))) %% 2, 0)
  expect_error(hazard_ratios(counts), "cox")
})

test_that("the baseline follows a hazard that falls fast, so a later treatment gets no credit", {
  formula <- survival::Surv(start, stop, event) ~ age + surgery + transplant
  ours <- fixef(fmala(formula, survival::heart, "cox"))["transplant1", ]
  theirs <- coef(survival::coxph(formula, survival::heart))[["transplant1"]]
  expect_lt(abs(ours[[1]] - theirs), 0.5 * ours[[2]])
})

test_that("quantile residuals are normal under the true model, and not under a wrong one", {
  expect_gt(shapiro.test(residuals(counts, type = "quantile", seed = 1))$p.value, 0.001)
  wrong <- residuals(fmala(cases ~ 1, visits, poisson), type = "quantile", seed = 1)
  expect_gt(sd(wrong), 1 + 4 / sqrt(2 * 120))
})
