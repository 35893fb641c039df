levels_of <- function(g) {
  rownames(ranef(quick(score ~ (1 | g), list(score = visits$score, g = g)))$g)
}

effect_names <- function(fit) grep("^rw1_", colnames(as.matrix(fit, effects = TRUE)), value = TRUE)

test_that("distinct levels stay distinct", {
  long <- rep(bit64::as.integer64("18014398509481984") + 0:3, 30)
  expect_equal(levels_of(long), as.character(long[1:4]))
  expect_length(levels_of(addNA(factor(rep(c("NA", "EU", NA), 40)))), 3)
  expect_equal(nobs(quick(score ~ blank, transform(visits, blank = factor(c("", "x"))))), 120)
  pairs <- transform(visits, a = c("p:q", "p", "r"), b = c("r", "q:r", "p"))
  expect_equal(nrow(ranef(quick(score ~ (1 | a:b), pairs))[[1]]), 3)
  fit <- quick(score ~ (1 | code), transform(visits, code = as.character(1:6)))
  expect_error(eta(fit, data.frame(code = "03"), allow_new_levels = FALSE), "03")
})

test_that("times keep their own date, and their fractions of a second", {
  data <- transform(visits, day = as.POSIXct("2022-08-01", "Asia/Seoul") + 86400 * 0:5)
  expect_equal(effect_names(quick(score ~ rw1(day), data))[1], "rw1_day[2022-08-01]")
  data$instant <- data$day[1] + 100 + 0:9 / 5
  expect_length(effect_names(quick(score ~ rw1(instant), data)), 10)
})

test_that("terms whose names are alike keep their own parameters", {
  data <- transform(visits, a = factor(days > 12), b = factor(cases > 3))
  data$y <- with(data, 3 * dose * (b == "TRUE") + score / 100)
  fit <- quick(y ~ a + b + s(dose, by = a, k = 4) + s(dose, by = b, k = 4), data, warmup = 300)
  expect_lt(max(abs(residuals(fit)[, "Estimate"])), 0.1)
  fit <- quick(score ~ arm + (0 + armdrug | clinic), transform(visits, armdrug = dose))
  own <- coef(fit, summary = FALSE)$clinic[, "a", ]
  expect_equal(own[, "armdrug"], fixef(fit, FALSE)[, "armdrug"])
  expect_equal(own[, "armdrug.1"], ranef(fit, FALSE)$clinic[, "a", 1])
})

test_that("an ordinal response needs an order, and keeps a category that no row has", {
  grade <- c(1, 3, 4)[visits$arm]
  named <- factor(c("poor", "fair", "good")[visits$arm])
  expect_warning(quick(named ~ dose, family = "cumulative"), "named")
  fit <- suppressWarnings(quick(ordered(grade, 1:4) ~ dose, family = "cumulative"))
  expect_equal(max(posterior_predict(fit)), 4)
})

test_that("a value that SPSS marks as missing is missing", {
  age <- replace(visits$days, 1:5, c(97, 98, 99, -1, -1))
  age <- haven::labelled_spss(age, c(refused = -1), na_values = -1, na_range = c(97, 99))
  fit <- quick(score ~ I(age - mean(age, na.rm = TRUE)))
  expect_equal(nobs(fit), 115)
  expect_equal(is.na(suppressMessages(eta(fit, list(age = age[5:6])))[1, ]), c(TRUE, FALSE))
})

test_that("a matrix of neighbours is read by its names, and for the whole table", {
  chain <- 1 * (abs(outer(1:8, 1:8, "-")) == 1)
  named <- `dimnames<-`(chain, list(letters[1:8], letters[1:8]))
  draws <- function(graph) {
    as.matrix(quick(score ~ bym2(clinic), graph = graph, subset = clinic != "c"))
  }
  for (graph in list(named[, c(4:8, 1:3)], as.data.frame(named), chain)) {
    expect_equal(draws(graph), draws(named))
  }
  expect_error(draws(chain[, -1]), "must be square")
  warned <- tryCatch(draws(chain / rowSums(chain)), fmala_data_warning = identity)
  expect_match(warned$remedy, "^write 1 for neighbours")
})
