test_that("any expression has the columns and the predictions that it has in lm", {
  cutoff <- 3
  halved <- function(x) x / 2
  data <- transform(visits, on = as.Date("2024-01-01") + days, long = days > 10)
  data$`my dose` <- data$dose
  data$dose[c(2, 9)] <- NA
  new <- data[c(20, 5, 11), ]
  for (formula in c(
    score ~ splines::ns(dose, 3) * arm,
    score ~ poly(days, 2) + scale(dose) + halved(days):arm,
    score ~ (cut(dose, c(0, 2, 4, 6)) + long + I(days > 5 * cutoff))^2 - long:I(days > 5 * cutoff),
    log(score + 2) ~ 0 + relevel(arm, "both") + log(`my dose`, base = 2) + on,
    score ~ cbind(a = dose, b = days) + factor(days %% 3) / `my dose`
  )) {
    fit <- quick(formula, data)
    classical <- lm(formula, data)
    kept <- !is.na(coef(classical))
    expect_equal(
      rownames(fixef(fit)),
      sub("(Intercept)", "Intercept", names(which(kept)), fixed = TRUE)
    )
    terms <- delete.response(terms(classical))
    design <- model.matrix(terms, model.frame(terms, new, xlev = classical$xlevels))[, kept]
    expected <- fixef(fit, summary = FALSE) %*% t(design)
    expect_equal(posterior_linpred(fit, newdata = new), unname(expected))
    expect_equal(nobs(fit), nobs(classical))
  }
})

test_that("a dot, text, a list and the environment all make formulas", {
  expected <- as.matrix(quick(score ~ dose + arm))
  expect_equal(
    as.matrix(quick(score ~ . - days, visits[c("score", "dose", "days", "arm")])),
    expected
  )
  expect_equal(as.matrix(with(visits, quick(score ~ dose + arm, NULL))), expected)
  knots <- 5
  spread <- quick(list(score ~ s(dose, k = knots), sigma ~ (1 | clinic)))
  expect_equal(as.matrix(quick("score ~ s(dose, k = 5); sigma ~ (1 | clinic)")), as.matrix(spread))
  expect_equal(dimnames(ranef(spread)$clinic)[[3]], "sigma_Intercept")
})

test_that("the ways of giving trials and censoring agree", {
  expected <- as.matrix(quick(kept | trials(days) ~ dose, family = "probit"))
  pairs <- quick(cbind(kept, days - kept) ~ dose, family = binomial("probit"))
  shares <- suppressWarnings(
    fmala(
      kept / days ~ dose,
      visits,
      binomial("probit"),
      weights = days,
      chains = 1,
      warmup = 50,
      draws = 30
    )
  )
  expect_equal(list(as.matrix(pairs), as.matrix(shares)), list(expected, expected))
  expect_message(one <- posterior_epred(pairs, data.frame(dose = 2)), "for one trial")
  expect_equal(posterior_epred(pairs, data.frame(dose = 2, days = 7)), 7 * one)
  expect_equal(
    as.matrix(quick(survival::Surv(days, days < 18) ~ dose, family = "weibull")),
    as.matrix(quick(days | cens(days >= 18) ~ dose, family = "weibull"))
  )
})

test_that("factors keep their order, and days stay days across a change of the clock", {
  expect_equal(rownames(fixef(counts)), c("Intercept", "dose", "armdrug", "armboth"))
  expect_match(summary(quick(arm ~ dose, family = "cumulative"))$notes, "placebo < drug < both")
  day <- seq(as.POSIXct("2024-03-20", "Europe/Berlin"), by = "DSTday", length.out = 30)
  fit <- quick(y ~ rw1(day), data.frame(y = sin(1:30), day))
  expect_equal(colnames(as.matrix(fit, effects = TRUE))[33], "rw1_day[2024-04-18]")
})

test_that("a graph is pairs or a matrix", {
  matrix <- abs(outer(1:8, 1:8, "-")) == 1
  named <- `dimnames<-`(matrix, list(letters[8:1], letters[8:1]))
  expected <- as.matrix(quick(score ~ bym2(clinic), graph = cbind(letters[1:7], letters[2:8])))
  for (graph in list(matrix, named, Matrix::Matrix(1 * matrix, sparse = TRUE))) {
    expect_equal(as.matrix(quick(score ~ bym2(clinic), graph = graph)), expected)
  }
})

test_that("mistakes are conditions with a row and a column", {
  error <- tryCatch(quick(score ~ dose, family = poisson), fmala_error = identity)
  expect_equal(error[c("kind", "row", "column")], list(kind = "data", row = 1, column = "score"))
  expect_error(quick(~dose), "give a formula")
  expect_error(quick(score ~ dose, seed = 1.5), "seed must be a whole number")
  expect_error(quick(score ~ dose, priors = c(sd = "normal(0, 1)")), "no parameter 'sd'")
  expect_error(quick(score ~ I(1:3)), "has 3 values, for 120 rows")
  expect_error(posterior_epred(counts, visits["dose"]), "newdata has no column arm, days, clinic")
  expect_warning(quick(score ~ replace(clinic, 1, "B")), class = "fmala_data_warning")
})

test_that("subset and offset are as in glm", {
  fit <- suppressWarnings(fmala(
    cases ~ poly(dose, 2) + arm,
    visits,
    poisson,
    subset = arm != "drug",
    offset = log(days),
    draws = 30
  ))
  classical <- glm(fit$formula, poisson, visits, subset = arm != "drug", offset = log(days))
  expected <- fixef(fit, summary = FALSE) %*% t(model.matrix(classical))
  expected <- sweep(expected, 2, classical$offset, "+")
  expect_equal(posterior_linpred(fit), unname(expected))
  expect_equal(posterior_linpred(fit, newdata = subset(visits, arm != "drug")), unname(expected))
  expect_equal(as.matrix(suppressWarnings(update(fit))), as.matrix(fit))
  wrapped <- quick(cases ~ arm, family = poisson, offset = log(days))
  expect_output(print(wrapped), "cases ~ arm + offset(log(days))", fixed = TRUE)
})
