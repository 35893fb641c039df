# The models that brms lacks, or has with other splines. Each has a Stan program in the folder
# stan, whose data are made here from the model's definition.
centred <- function(formula, data) {
  x <- scale(stats::model.matrix(formula, data)[, -1, drop = FALSE], scale = FALSE)
  list(N = nrow(x), K = ncol(x), X = x[, , drop = FALSE])
}

hazard_data <- function(formula, data, time, event) {
  knots <- sort(time[event == 1])[(1:4 * sum(event)) %/% 5 + 1]
  splines <- function(kind) {
    kind(time, knots = knots, intercept = TRUE, Boundary.knots = c(0, max(time)))[, ]
  }
  exposure <- splines(splines2::iSpline)
  scaled <- function(x) sweep(x, 2, colMeans(exposure), "/")
  c(centred(formula, data), list(
    J = 8, hazard = scaled(splines(splines2::mSpline)), exposure = scaled(exposure), event = event
  ))
}

surface_data <- function(y, x, z) {
  penalty <- eigen(crossprod(diff(diag(6), differences = 2)))
  along <- function(v) {
    splines::splineDesign(-3:6, 3 * (v - min(v)) / diff(range(v))) %*% penalty$vectors
  }
  pairs <- expand.grid(1:6, 1:6)
  pairs <- pairs[pmin(pairs[[1]], pairs[[2]]) <= 4, ]
  basis <- along(x)[, pairs[[1]]] * along(z)[, pairs[[2]]]
  basis <- stats::resid(stats::lm(basis ~ x * z))
  roughness <- pmax(cbind(penalty$values[pairs[[1]]], penalty$values[pairs[[2]]]), 0)
  basis <- basis / sqrt(sum(colMeans(basis^2) / rowSums(roughness)))
  planes <- centred(~ x * z, data.frame(x = x - mean(x), z = z - mean(z)))
  c(planes, list(J = ncol(basis), Z = basis, roughness = roughness, y = y))
}

set.seed(2)
lung <- na.omit(survival::cancer[c("time", "status", "age", "sex", "ph.karno")])
air <- na.omit(airquality)
claims <- data.frame(x = rnorm(300))
claims$y <- rgamma(300, 2 * rpois(300, exp(0.4 * claims$x)), exp(-0.3 * claims$x))
shares <- data.frame(x = rnorm(300))
shares$y <- with(shares, {
  hidden <- x + rlogis(300)
  ifelse(abs(hidden) > 2, hidden > 0, rbeta(300, 8 * plogis(x), 8 * plogis(-x)))
})

models <- list(
  lung_same = list(
    formula = time | cens(2 - status) ~ age + sex + ph.karno, data = lung, family = "cox",
    program = "hazards",
    given = hazard_data(~ age + sex + ph.karno, lung, lung$time, lung$status - 1),
    shared = c(beta_sex = "b.2", beta_ph.karno = "b.3", "baseline[1]" = "weights.1")
  ),
  ozone_same = list(
    formula = log(Ozone) ~ te(Wind, Temp), data = air,
    program = "surface", given = surface_data(log(air$Ozone), air$Wind, air$Temp),
    shared = c(sd_te_Wind_Temp_1 = "sds.1", sd_te_Wind_Temp_2 = "sds.2", sigma = "sigma")
  ),
  claims = list(
    formula = y ~ x, data = claims, family = "tweedie",
    program = "tweedie", given = c(centred(~x, claims), list(J = 25, y = claims$y)),
    shared = c(beta_x = "b.1", cv = "cv", power = "power")
  ),
  shares = list(
    formula = y ~ x, data = shares, family = "ordered_beta", priors = c(phi = "gamma(2, 0.1)"),
    program = "ordered_beta", given = c(centred(~x, shares), list(y = shares$y)),
    shared = c(beta_x = "b.1", cut_zero = "cut_zero", cut_gap = "cut_gap", phi = "phi")
  )
)
