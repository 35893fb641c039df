# With so many rows, a posterior mean is within a small part of its sd of the best fit.
expect_near_best_fit <- function(fit, best) {
  found <- fitted(fit)
  expect_lt(max(abs(found[, "Estimate"] - best) / found[, "Est.Error"]), 0.5)
}

test_that("a link of glm means what it does there", {
  for (family in list(gaussian("log"), Gamma(), poisson("sqrt"), inverse.gaussian("log"))) {
    fit <- fmala(days ~ dose + arm, visits, family)
    expect_near_best_fit(fit, fitted(glm(days ~ dose + arm, family, visits)))
    expect_equal(posterior_epred(fit), family$linkinv(posterior_linpred(fit)))
  }
})

test_that("a truncated response is predicted within the bounds of the new rows", {
  seen <- transform(visits[visits$cases > 0, ], most = 3 * days)
  fit <- quick(cases | trunc(lb = 1, ub = most) ~ dose, seen, poisson())
  new <- data.frame(dose = 5, most = 2)
  expect_setequal(posterior_predict(fit, new[rep(1, 50), ]), 1:2)
  rate <- exp(eta(fit, new))
  expect_equal(posterior_epred(fit, new), (1 + rate) / (1 + rate / 2))
})

test_that("the probabilities of ordered categories give the mean category", {
  graded <- transform(visits, grade = cut(score, 3, c("low", "mid", "high"), ordered_result = TRUE))
  for (family in c("cumulative", "sratio", "acat")) {
    fit <- quick(grade ~ dose + (1 | clinic), graded, family)
    chances <- predict(stored(fit), type = "probs", summary = FALSE)
    expect_equal(dimnames(chances)[[3]], levels(graded$grade))
    expect_equal(unname(apply(chances, 1:2, function(p) sum(p * 1:3))), posterior_epred(fit))
  }
  expect_error(predict(counts, type = "probs"), "categories")
})

test_that("categories with no order are predicted alike under any baseline", {
  fit <- fmala(arm ~ dose, visits, "categorical")
  other <- fmala(relevel(arm, "both") ~ dose, visits, "categorical")
  expect_equal(dim(posterior_epred(fit, ndraws = 7)), c(7, 120, 3))
  found <- fitted(fit)
  gap <- fitted(other)[, "Estimate", levels(visits$arm)] - found[, "Estimate", ]
  expect_lt(max(abs(gap) / found[, "Est.Error", ]), 4 * sqrt(2 / nrow(eta(fit))))
  expect_equal(fitted(stored(fit), visits[c(9, 2), ]), found[c(9, 2), , ])
  expect_setequal(posterior_predict(fit), 1:3)
  seen <- sapply(1:120, function(i) posterior_epred(fit, visits[i, ])[, 1, visits$arm[i]])
  expect_equal(log_lik(fit), log(seen), ignore_attr = TRUE)
  expect_error(residuals(fit), "no residuals")
})

test_that("glmmTMB's families are ours of the same meaning", {
  of_tmb <- function(name, link) structure(list(family = name, link = link), class = "family")
  expect_equal(quick(cases ~ dose, family = of_tmb("tweedie", "log"))$family, "tweedie")
  shares <- quick(I(kept / days) ~ dose, family = of_tmb("ordbeta", "logit"))
  expect_equal(shares$family, "ordered_beta")
})
