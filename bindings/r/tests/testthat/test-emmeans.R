marginal <- function(...) {
  table <- summary(suppressMessages(emmeans::emmeans(...)))
  table[[attr(table, "estName")]]
}

medians <- function(draws) unname(apply(draws, 2, median))

arms <- data.frame(arm = levels(visits$arm))

test_that("a mean over an empty cell is NA, as for lm", {
  cells <- with_empty_cell()
  fit <- quick(score ~ late * high, cells)
  for (means in c(~ late * high, ~late)) {
    expect_equal(
      is.na(marginal(fit, means)),
      is.na(marginal(lm(score ~ late * high, cells), means))
    )
  }
  expect_equal(marginal(fit, ~ late * high)[1], median(fixef(fit, FALSE)[, 1]))
})

test_that("dpar and epred choose what is averaged", {
  fit <- quick(list(cases ~ dose, zi ~ arm), family = "zero_inflated_poisson")
  new <- cbind(arms, dose = mean(visits$dose))
  expect_equal(marginal(fit, ~arm, dpar = "zi"), medians(eta(fit, new, dpar = "zi")))
  expect_equal(
    marginal(fit, ~arm, dpar = "zi", type = "response"),
    medians(plogis(eta(fit, new, dpar = "zi")))
  )
  expect_equal(marginal(fit, ~arm, epred = TRUE), medians(posterior_epred(fit, new)))
})

test_that("an ordinal model has a latent mean about its thresholds, or a mean category", {
  fit <- quick(round(dose) ~ arm, family = "cumulative")
  latent <- eta(fit, arms) - rowMeans(fixef(fit, FALSE)[, 1:4])
  expect_equal(marginal(fit, ~arm, type = "response"), medians(latent))
  expect_equal(marginal(fit, ~arm, mode = "mean.class"), medians(posterior_epred(fit, arms)))
})

test_that("dates, learned variables and offsets are put on the grid as they were fitted", {
  data <- transform(visits, on = as.Date("2021-06-01") + days)
  fit <- quick(
    cases ~ arm + on + I(dose - min(dose)) + offset(log(kept + 1 - min(kept))),
    data,
    "negative_binomial"
  )
  new <- cbind(arms, on = mean(data$on), dose = mean(data$dose), kept = mean(data$kept))
  expect_equal(marginal(fit, ~arm), medians(eta(fit, new)))
  expect_equal(names(summary(emmeans::emmeans(fit, ~arm, type = "response")))[2], "response")
})

test_that("what emmeans cannot be given is refused by name", {
  refusal <- function(...) tryCatch(emmeans::recover_data(counts, ...), error = conditionMessage)
  expect_match(refusal(dpar = "shape"), "dpar can be mu")
  expect_match(refusal(mode = "prob"), "mode is for an ordinal")
  expect_match(refusal(epred = TRUE), "offset")
  expect_match(refusal(re_formula = NULL), "re_formula")
  expect_match(refusal(component = "zi"), "component")
})
