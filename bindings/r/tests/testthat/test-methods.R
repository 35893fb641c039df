test_that("a fit agrees with maximum likelihood, and shows itself", {
  classical <- summary(glm(cases ~ dose + offset(log(days)), poisson, visits))$coefficients
  fit <- update(counts, . ~ . - arm - (dose | clinic), priors = list(beta ~ normal(0, 10)))
  expect_lt(max(abs(fixef(fit)[, "Estimate"] - classical[, 1]) / classical[, 2]), 0.15)
  expect_equal(priors(fit)[["beta_dose"]], "normal(0, 10)")
  expect_output(print(counts), "cor_clinic.*the baseline of arm is 'placebo'")
  expect_true("eta[120]" %in% rownames(summary(counts, all = TRUE)$table))
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(counts))
  expect_match(readLines(save_figures(counts, tempfile())[1], 1), "^<svg")
})

test_that("the effects and their variation are the draws' own", {
  whole <- as.matrix(counts, effects = TRUE)
  slope <- whole[, "r_clinic_dose[c]"]
  expect_equal(ranef(counts)$clinic["c", "Est.Error", "dose"], sd(slope))
  expect_equal(coef(counts, summary = FALSE)$clinic[, "c", "dose"], slope + whole[, "beta_dose"])
  means <- colMeans(as.matrix(counts))
  expect_equal(VarCorr(counts)$clinic$sd["dose", "Estimate"], means[["sd_clinic_dose"]])
  expect_equal(VarCorr(counts)$clinic$cor["dose", "Estimate", "Intercept"], means[["cor_clinic"]])

  far <- quick(score ~ year + (year | clinic), transform(visits, year = 2000 + dose))
  own <- coef(far, summary = FALSE)$clinic[, "c", ]
  expect_equal(posterior_epred(far, data.frame(year = 2003, clinic = "c")), own %*% c(1, 2003))
})

test_that("the usual extractors give the fit's own values", {
  expect_equal(unname(confint(counts, "dose")[1, ]), unname(fixef(counts)["dose", 3:4]))
  expect_equal(unname(confint(counts, level = 0.9)), unname(rstantools::posterior_interval(counts)))
  expect_equal(c(as.array(counts)[, , "sd_clinic"]), as.data.frame(counts)$sd_clinic)
  expect_s3_class(bayesplot::mcmc_trace(counts, "sd_clinic"), "ggplot")
  probit <- family(quick(kept | trials(days) ~ 1, family = "probit"))
  expect_equal(probit[1:2], binomial("probit")[1:2])
  gappy <- quick(score ~ log(dose), transform(visits, dose = replace(dose, 2, NA)))
  expect_equal(model.frame(gappy), visits[-2, c("score", "dose")])
  expect_equal(sigma(gappy), summary(gappy)$table["sigma", "mean"])
  expect_error(sigma(counts), "no parameter sigma")
})

test_that("predictions agree with one another", {
  means <- posterior_epred(counts)
  expect_equal(posterior_linpred(counts, transform = TRUE), means)
  expect_equal(rstantools::posterior_epred(counts, newdata = visits[7, ]), means[, 7, drop = FALSE])
  expect_equal(fitted(counts)[, "Estimate"], colMeans(means))
  expect_equal(predict(counts, seed = 3)[, 2], apply(posterior_predict(counts, seed = 3), 2, sd))
  expect_equal(predict(counts, type = "response"), fitted(counts))
  expect_equal(residuals(counts)[, "Q2.5"], visits$cases - fitted(counts)[, "Q97.5"])
  expect_equal(log_lik(counts)[, 7], dpois(visits$cases[7], means[, 7], log = TRUE))
  expect_equal(dim(posterior_predict(counts, ndraws = 9)), c(9, 120))
  new <- data.frame(dose = 0, arm = "placebo", days = 1)
  alone <- posterior_linpred(counts, newdata = new, re.form = NA)
  expect_equal(alone[, 1], as.matrix(counts, effects = TRUE)[, "intercept"])
})

test_that("loo, posterior and bayesplot take it", {
  outlying <- update(counts, data = transform(visits, cases = replace(cases, 1, 90)))
  expect_warning(ours <- loo(outlying), "Pareto k is above")
  theirs <- suppressWarnings(loo::loo(outlying, save_psis = TRUE))
  expect_equal(ours$estimates, theirs$estimates)
  expect_equal(ours$diagnostics[1:2], theirs$diagnostics[1:2])
  simpler <- suppressWarnings(loo(update(outlying, . ~ . - arm)))
  expect_output(print(loo::loo_compare(ours, simpler)), "outlying")
  table <- posterior::summarise_draws(as_draws_df(counts))
  expect_equal(as.numeric(table$rhat), summary(counts)$table$rhat, tolerance = 1e-6)
  expect_s3_class(pp_check(counts), "ggplot")
  expect_s3_class(pp_check(counts, "stat_grouped", group = "arm"), "ggplot")
})

test_that("emmeans gives the population's means", {
  whole <- as.matrix(counts, effects = TRUE)
  means <- emmeans::emmeans(counts, ~arm, at = list(dose = 2), offset = log(3), type = "response")
  expected <- 3 * exp(whole[, "intercept"] + 2 * whole[, "beta_dose"] + whole[, "beta_arm_drug"])
  expect_equal(summary(means)[2, 2], median(expected), tolerance = 1e-6)
  tests <- emmeans::joint_tests(counts)
  expect_equal(tests$df1[match(c("dose", "arm"), tests$`model term`)], c(1, 2))
  expect_equal(nrow(tests), 2)
  logged <- quick(log(days) | weights(dose) ~ arm)
  means <- summary(emmeans::emmeans(logged, ~arm), type = "response")
  expect_equal(means[1, 2], median(exp(as.matrix(logged)[, "intercept"])), tolerance = 1e-3)
  knots <- 2
  curved <- quick(score ~ arm * poly(dose, knots) + s(days) + (1 | clinic))
  new <- data.frame(arm = "both", dose = mean(visits$dose), days = mean(visits$days))
  own <- summary(suppressMessages(emmeans::emmeans(curved, "arm")))
  expect_equal(own$emmean[3], median(posterior_epred(curved, new, NA)))
})

test_that("saveRDS keeps it whole, and damage is noticed", {
  file <- tempfile()
  saveRDS(counts, file)
  expect_equal(fitted(readRDS(file), visits), fitted(counts))
  damaged <- readRDS(file)
  damaged$bytes[999] <- !damaged$bytes[999]
  expect_error(fixef(damaged), "checksum")
})

test_that("an interrupt stops a run, and neither it nor an error leaks", {
  skip_if_not(file.exists("/proc/self/status"))
  status <- function(name) {
    gc()
    as.numeric(gsub("\\D", "", grep(name, readLines("/proc/self/status"), value = TRUE)))
  }
  threads <- status("Threads")
  system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
  outcome <- tryCatch(update(counts, thin = 1e5), interrupt = function(condition) "stopped")
  expect_equal(list(outcome, status("Threads")), list("stopped", threads))

  rows <- 1e5 # each failure holds over 2 MB
  large <- data.frame(y = c(rep(1:2, rows / 2 - 1), 1, -1), x = seq_len(rows), z = 1)
  fail <- function(times) {
    for (k in seq_len(times)) {
      try(fmala(y ~ x + z, large, poisson), TRUE)
    }
  }
  fail(30)
  before <- status("VmRSS")
  fail(100)
  expect_lt(status("VmRSS") - before, 60e3)
})

test_that("a proportion is predicted as a proportion", {
  fit <- quick(kept / days ~ dose, family = binomial, weights = days)
  chances <- colMeans(plogis(eta(fit)))
  expect_equal(fitted(fit)[, 1], chances)
  expect_equal(residuals(fit)[, 1], visits$kept / visits$days - chances)
  successes <- posterior_predict(fit)[1, ] * visits$days
  expect_equal(successes, round(successes))
})

test_that("loo compares fits, and warns if their responses differ", {
  logged <- quick(log(days) ~ dose)
  plain <- quick(days ~ dose, family = "lognormal")
  other <- quick(days ~ arm, family = "gamma")
  own <- suppressWarnings(list(loo(logged), loo(plain), loo(other)))
  expect_warning(loo::loo_compare(own[1:2]), "same y variable")
  both <- expect_silent(hushed(loo(plain, other)))
  expect_equal(both$loos$other$estimates, own[[3]]$estimates)
  expect_setequal(rownames(both$diffs), c("plain", "other"))
})

test_that("censored responses are completed before they are set beside new ones", {
  set.seed(4)
  life <- rexp(400)
  fit <- quick(pmin(life, 0.5) | cens(life > 0.5) ~ 1, NULL, "weibull")
  expect_warning(drawn <- pp_check(fit)$data, "censored")
  expect_gt(ks.test(drawn$value[drawn$is_y], drawn$value[!drawn$is_y])$p.value, 1e-3)
  expect_equal(drawn$value[drawn$is_y][life <= 0.5], life[life <= 0.5])
  expect_warning(residuals(fit), "censored")
})

test_that("the plan is shown, and its moves can be replaced", {
  expect_output(print(plan(counts)), "Move carrying.*Reason")
  own <- update(counts, moves = c("centred", "levels", "non-centred"))
  expect_match(plan(update(own, seed = 2)), "Move levels")
  expect_error(update(counts, moves = "gibbs"), "moves has 'gibbs'")
})
