# Each kind of model, with groups, new rows, loo and saving.
expect_whole <- function(fit, data = visits) {
  label <- deparse1(fit$formula)
  fit <- stored(fit)
  flat <- function(draws, rows) array(draws, c(dim(draws)[1:2], prod(dim(draws)[-(1:2)])))[, rows, ]
  rows <- c(7, 2, 9)
  expect_equal(flat(eta(fit, data[rows, ]), 1:3), flat(eta(fit), rows), label = label)
  expect_true(all(is.finite(posterior_predict(fit, data[rows, ]))), label = label)
  expect_true(is.finite(suppressWarnings(loo(fit))$estimates[1]), label = label)
}

test_that("each wider model predicts new rows as it fitted them, after it is stored", {
  data <- transform(visits, visit = 1:4, id = rep(1:30, each = 4), stage = ordered(days %/% 5))
  expect_whole(quick(mvbind(score, dose) ~ arm + (1 | p | clinic)))
  expect_whole(quick(list(score ~ dose, cases ~ (1 | clinic)), family = list(gaussian, poisson)))
  expect_whole(quick(list(score ~ arm + unstr(visit, id), sigma ~ factor(visit)), data), data)
  expect_whole(quick(score ~ cosy(visit, id) + (1 | clinic), data), data)
  expect_whole(quick(score ~ te(dose, days) + (1 | clinic)))
  expect_whole(quick(score ~ s(dose, days)))
  expect_whole(quick(cases ~ mo(stage) + (1 | clinic), data, poisson), data)
  expect_whole(quick(score ~ dose + days + arm + (1 | clinic), priors = c(beta = "horseshoe(1)")))
  expect_whole(quick(survival::Surv(dose, days > 7) ~ strata(arm) + (1 | clinic), family = "cox"))
  expect_whole(quick(
    list(score ~ a * dose^b, a ~ 1 + (1 | clinic), b ~ 1),
    nl = TRUE,
    priors = c(a_intercept = "normal(0, 2)", b_intercept = "normal(1, 0.5)")
  ))
})

test_that("a nonlinear parameter's group effects are in its own units", {
  fit <- fmala(
    list(1000 * score ~ a + b * dose, a ~ 1 + (1 | clinic), b ~ 1),
    visits,
    nl = TRUE,
    priors = c(a_intercept = "normal(0, 3000)", b_intercept = "normal(0, 3000)")
  )
  linear <- fitted(fmala(1000 * score ~ dose + (1 | clinic), visits))
  expect_lt(max(abs(fitted(fit)[, 1] - linear[, 1]) / linear[, 2]), 0.3)
  expect_error(quick(list(score ~ a * dose, a ~ 1), nl = TRUE), "a_intercept")
})

test_that("a matrix, its inverse, a pedigree and a tree are matched by name", {
  tree <- ape::read.tree(text = "(((a:1,b:1):1,(c:1.5,d:1.5):0.5):1,((e:1,f:1):1,(g:1,h:1):1):1);")
  related <- ape::vcv(tree) / 3
  fit <- function(term, object) {
    fmala(reformulate(c("dose", sprintf("(1 | gr(clinic, %s = A))", term)), "score"), visits,
      data2 = list(A = object))
  }
  expect_close <- function(a, b) {
    tables <- lapply(list(a, b), function(own) summary(own)$table["sd_clinic", ])
    expect_lt(abs(tables[[1]]$mean - tables[[2]]$mean), 4 * sum(sapply(tables, `[[`, "mcse_mean")))
  }
  by_matrix <- fit("cov", related[8:1, c(2:8, 1)])
  expect_close(by_matrix, fit("tree", tree))
  expect_close(by_matrix, fit("precision", Matrix::Matrix(solve(related), sparse = TRUE)))
  expect_whole(by_matrix)
  family <- data.frame(id = letters[1:8], dam = rep(c(NA, "a"), c(2, 6)))
  family$sire <- sub("a", "b", family$dam)
  expect_whole(fit("pedigree", family[8:1, ]))
  expect_error(fit("cov", related[-3, -3]), "'c'")
  expect_error(fit("tree", ape::drop.tip(tree, "d")), "'d'")
  expect_error(fit("cov", replace(related, c(2, 9), 5)), "positive definite")
  expect_error(fit("pedigree", transform(family, dam = replace(dam, 1, "c"))), "ancestor")
})

test_that("a row that lacks one response keeps the other", {
  data <- transform(visits, score = replace(score, 1:20, NA))
  fit <- quick(mvbind(score, dose) ~ arm, data)
  expect_equal(nobs(fit), 120)
  expect_equal(dimnames(posterior_epred(fit))[[3]], c("score", "dose"))
  expect_equal(posterior_epred(fit, resp = "dose"), posterior_epred(fit)[, , 2])
  expect_false(any(grepl("rescor", colnames(as.matrix(hushed(update(fit, rescor = FALSE)))))))
})

test_that("the prior alone is sampled, and a flat direction is named", {
  priors <- c(intercept = "normal(1, 2)", beta = "normal(0, 3)")
  fit <- fmala(cases ~ dose + (1 | clinic), visits, poisson, priors = priors, sample_prior = "only")
  slope <- summary(fit)$table["beta_dose", ]
  expect_lt(abs(slope$mean), 4 * slope$mcse_mean)
  expect_equal(slope$sd, 3, tolerance = 4 / sqrt(slope$ess_tail))
  expect_error(quick(score ~ rw2(days), sample_prior = "only"), "flat")
})

test_that("the rows of a long table are listed on request", {
  long <- data.frame(y = 1:200001 %% 7, x = 1:200001 %% 3)
  is_listed <- function(fit) "eta[200001]" %in% rownames(summary(fit, all = TRUE)$table)
  expect_false(is_listed(quick(y ~ x, long)))
  expect_true(is_listed(quick(y ~ x, long, all_rows = TRUE)))
  expect_error(quick(y ~ x, long, all_rows = "yes"), "TRUE or FALSE")
})

test_that("a factor's contrasts are followed, as by lm()", {
  expect_as_lm <- function(fit, theirs) {
    expect_equal(rownames(fixef(fit))[-1], names(coef(theirs))[-1])
    expect_lt(max(abs(fixef(fit)[, 1] - coef(theirs)) / fixef(fit)[, 2]), 0.2)
  }
  sums <- list(arm = "contr.sum")
  fit <- fmala(score ~ arm * dose, visits, contrasts = sums)
  expect_as_lm(fit, lm(score ~ arm * dose, visits, contrasts = sums))
  expect_as_fitted(stored(fit), visits, 5, droplevels(visits[5, ]))
  before <- options(contrasts = c("contr.helmert", "contr.poly"))
  on.exit(options(before))
  expect_as_lm(fmala(score ~ arm, visits), lm(score ~ arm, visits))
  expect_error(quick(score ~ arm, contrasts = list(dose = "contr.sum")), "not dose")
})
