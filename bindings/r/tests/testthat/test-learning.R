test_that("any of the fitted rows, in any order, are predicted as fitted, for random formulas", {
  standardised <- function(x, by = 2) {
    centre <- mean(x)
    (x - centre) / (by * sd(x))
  }
  by_a_loop <- function(x) {
    for (k in 1:2) {
      x <- x - max(x) / 3
    }
    x
  }
  data <- transform(visits, on = as.Date("2024-01-01") + days, site = as.character(arm))
  data$at <- as.POSIXct("2024-05-01 06:00", "Pacific/Auckland") + 3600 * data$days
  numbers <- alist(
    X,
    I(X - mean(X)),
    scale(X),
    standardised(X),
    by_a_loop(X),
    exp(X / max(X)),
    rank(X),
    ave(X, clinic),
    pmin(X, quantile(X, 0.8)),
    ecdf(X)(X),
    I(X * as.numeric(factor(site))),
    base::scale(X, TRUE, FALSE),
    I(X + as.numeric(on - min(on))),
    I(X * as.POSIXlt(at)$hour)
  )
  terms <- alist(
    X,
    poly(X, 2),
    splines::ns(X, 2),
    cut(X, 3),
    I(X > median(X)),
    X:arm,
    s(X, k = 4),
    (X | clinic),
    relevel(factor(site), "both"),
    factor(site, labels = 1:3),
    rw1(on),
    (1 | arm:clinic),
    offset(X / 99)
  )
  drawn <- function(from, inner) do.call(substitute, list(sample(from, 1)[[1]], list(X = inner)))
  set.seed(2)
  for (k in 1:40) {
    inner <- drawn(numbers, drawn(numbers[1:8], quote(dose)))
    right <- call("+", drawn(terms, call("c", inner)), drawn(numbers, quote(days)))
    fit <- stored(suppressWarnings(quick(eval(call("~", quote(score), right)), data)))
    for (size in c(1, 2, 9)) {
      rows <- sample(nrow(data), size)
      expect_as_fitted(fit, data, rows, droplevels(data[rows, ]))
    }
  }
})

test_that("a new value is put through what was learned", {
  centred <- function(x) x - mean(x)
  new <- data.frame(dose = 9)
  expected <- c(
    9 - mean(visits$dose),
    (9 - mean(visits$dose))^2,
    exp((9 - mean(visits$dose)) / sd(visits$dose))
  )
  fit <- quick(
    score ~ I(dose - mean(dose)) + I(centred(dose)^2) + exp(scale(dose)),
    subset = days > 8
  )
  expect_equal(eta(fit, new), fixef(fit, FALSE) %*% c(1, expected))
})

test_that("a group's mean, a nested basis and a function with dots are learned", {
  rescaled <- function(x, ...) scale(x, ...)
  fit <- quick(score ~ I(dose - ave(dose, clinic)) + poly(scale(days), 2) + rescaled(kept, FALSE))
  new <- data.frame(dose = 9, clinic = "b", days = 30, kept = 50)
  expected <- with(
    visits,
    c(9 - mean(dose[clinic == "b"]), predict(poly(days, 2), 30), 50 / sqrt(sum(kept^2) / 119))
  )
  expect_equal(eta(fit, new), fixef(fit, FALSE) %*% c(1, expected))
  expect_error(eta(fit, transform(new, clinic = "z")), "ave\\(\\) does not follow")
})

test_that("what cannot be learned is refused by name", {
  expect_error(
    eta(quick(score ~ rank(dose)), data.frame(dose = 9)),
    "rank\\(dose\\) does not follow"
  )
  expect_error(eta(quick(score ~ cumsum(days)), visits[1:3, ]), "cumsum\\(days\\) does not follow")
  expect_error(eta(quick(score ~ I(1:120)), visits), "does not follow")
  expect_error(
    eta(quick(score ~ as.numeric(arm)), data.frame(arm = "none")),
    "new level none has none"
  )
})

test_that("a fit keeps what it read from the workspace, and nothing else", {
  fits <- list()
  root <- function(x) x^(1 / power)
  for (power in 1:2) {
    fits[[power]] <- quick(score ~ I(dose^power) + root(days))
  }
  rm(root)
  expect_as_fitted(fits[[1]], visits, 1:3, cbind(visits[1:3, ], power = 7))
  made_beside <- function(other) {
    force(other)
    halved <- function(x) x / 2
    length(serialize(
      hushed(update(quick(score ~ halved(dose)), priors = sigma ~ exponential(1))),
      NULL
    ))
  }
  expect_lt(made_beside(numeric(1e5)) - made_beside(0), 1000)
})

test_that("a vector in the workspace belongs to the fitted rows", {
  followed <- visits$days
  fit <- quick(cases ~ dose + offset(log(followed)), family = poisson)
  expect_error(eta(fit, visits), "newdata has no column followed")
  expect_as_fitted(fit, cbind(visits, followed), 5:7)
  shares <- quick(kept / days ~ dose, family = binomial, weights = followed)
  expect_equal(posterior_epred(shares, visits[1:3, "dose", FALSE]), plogis(eta(shares)[, 1:3]))
  evenly <- quick(kept / 20 ~ dose, family = binomial, weights = rep(20, 120))
  expect_as_fitted(evenly, visits, 5:7)
  expect_error(eta(quick(visits$score ~ visits$dose, NULL), visits), "no column visits")
})

test_that("units, zones and the order of a matrix's columns are the fitted ones", {
  data <- transform(visits, wait = as.difftime(dose, units = "days"))
  data$at <- as.POSIXct("2023-01-01", "UTC") + 86400 * data$days
  data$left <- data$at + 3600 * c(1, 30, 50)
  data$both <- cbind(a = data$dose^2, b = sqrt(data$days))
  new <- data[2:3, ]
  units(new$wait) <- "mins"
  attr(new$at, "tzone") <- "America/Lima"
  new$both <- new$both[, 2:1]
  for (formula in c(
    score ~ wait + both,
    score ~ rw1(at),
    score ~ format(at, "%u"),
    score ~ I(left - at)
  )) {
    expect_as_fitted(quick(formula, data), data, 2:3, new)
  }
  expect_error(eta(quick(score ~ dose), data.frame(dose = new$wait)), "fitted as plain numbers")
  expect_true(all(is.na(suppressMessages(eta(counts, transform(visits[1:2, ], dose = NA))))))
})

test_that("each call has noise of its own, which a seed repeats", {
  fit <- quick(score ~ 1, draws = 1000)
  one <- function(...) posterior_predict(fit, visits[1, ], ...)[, 1]
  set.seed(1)
  first <- one()
  expect_lt(abs(cor(first, one())), 4 / sqrt(1000))
  set.seed(1)
  expect_equal(one(), first)
  expect_equal(one(seed = 5), one(seed = 5))
})

test_that("a row that the fitted ones cannot estimate is NA", {
  fit <- quick(score ~ late * high, with_empty_cell())
  new <- data.frame(late = TRUE, high = c(FALSE, TRUE))
  expect_warning(means <- fitted(fit, new), class = "fmala_data_warning")
  expect_equal(is.na(means[, 1]), c(FALSE, TRUE))
})

test_that("update refits the fit's own rows and settings", {
  own <- visits
  least <- 3
  chains <- 1
  knots <- 4
  fit <- quick(score ~ s(dose, k = knots) + arm, own, subset = days > 3 * least, chains = chains)
  expected <- as.matrix(quick(score ~ s(dose, k = 4), subset = days > 9))
  least <- knots <- chains <- 5
  expect_equal(nobs(hushed(update(fit, . ~ . + clinic))), nobs(fit))
  own <- own[20:1, ]
  again <- hushed(update(stored(fit), . ~ . - arm))
  expect_equal(as.matrix(again), expected)
  expect_equal(nobs(hushed(update(again, data = own))), sum(own$days > 9))
  expect_equal(nobs(hushed(update(fit, subset = dose > 2))), sum(visits$dose > 2))
  expect_error(update(fit, . ~ . + clinic), "own has changed")
  expect_match(hushed(update(fit, . ~ s(dose, k = knots)))$about$formula, "k = 5")
  passed_on <- hushed(lapply(list(again), update, . ~ I(dose^chains), data = own))[[1]]
  expect_equal(nobs(passed_on), sum(own$days > 9))
  dotted <- quick(score ~ ., visits[c("score", "dose", "days")])
  expect_equal(rownames(fixef(hushed(update(dotted, . ~ . - days)))), c("Intercept", "dose"))
})
