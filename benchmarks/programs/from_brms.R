# Rscript from_brms.R FOLDER: writes there Stan programs from brms 2.23 or later, and their data.
suppressMessages(library(brms))
folder <- commandArgs(TRUE)[1]

program <- function(name, ...) {
  writeLines(suppressWarnings(stancode(...)), file.path(folder, paste0(name, ".stan")))
  data <- lapply(unclass(suppressWarnings(standata(...))), function(x) {
    if (is.factor(x) || is.logical(x)) x <- `dim<-`(as.integer(x), dim(x))
    if (is.null(dim(x)) && length(x) == 1) jsonlite::unbox(as.vector(x)) else x
  })
  jsonlite::write_json(data, file.path(folder, paste0(name, ".json")), digits = NA)
}

set.seed(1)
air <- na.omit(airquality)
lake <- data.frame(level = c(LakeHuron), year = 1875:1972)
wide <- data.frame(matrix(rnorm(80 * 100), 80))
wide$y <- 2 * wide$X1 - 2 * wide$X2 + rnorm(80)
answers <- expand.grid(person = 1:100, item = 1:12)
steepness <- exp(rnorm(12, sd = 0.3))[answers$item]
ability <- rnorm(100)[answers$person]
answers$y <- rbinom(1200, 1, plogis(steepness * (ability + rnorm(12)[answers$item])))

program("cars", mpg ~ ., mtcars)
program("longley", Employed ~ GNP + Population + Year + Unemployed, longley)
program("seizures", count ~ zAge + zBase * Trt + (1 | patient) + (1 | obs), epilepsy, poisson())
program("inhaler", rating ~ period + carry + cs(treat), inhaler, sratio())
program("kidney", time | cens(censored) ~ age * sex + disease + (1 | patient), kidney, lognormal())
program("chicks", weight ~ Time * Diet + (Time | Chick), ChickWeight, student())
program("oats", yield ~ nitro + (1 | Block / Variety), nlme::Oats)
program("ozone_smooth", bf(Ozone ~ s(Wind) + s(Temp), sigma ~ s(Temp)), air)
program("ozone_process", log(Ozone) ~ gp(Temp, k = 20, c = 1.5) + Wind, air)
program("lake_arma", level ~ year + arma(year, p = 1, q = 1), lake)
program("geyser_mixture", waiting ~ 1, faithful, mixture(gaussian, gaussian))
program("iris_pair", bf(mvbind(Sepal.Length, Petal.Length) ~ Species) + set_rescor(TRUE), iris)
program("horseshoe", y ~ ., wide, prior = prior(horseshoe(par_ratio = 0.05)))
program(
  "ozone_missing",
  bf(Ozone | mi() ~ mi(Solar.R) + Temp) + bf(Solar.R | mi() ~ Temp) + set_rescor(FALSE),
  airquality
)
program(
  "drink_smoke",
  ncases | trials(n) ~ mo(agegp) + mo(alcgp) + mo(tobgp),
  transform(esoph, n = ncases + ncontrols),
  binomial()
)
program(
  "loss",
  bf(cum ~ ult * (1 - exp(-(dev / theta)^omega)), ult ~ (1 | AY), omega + theta ~ 1, nl = TRUE),
  loss,
  prior = prior(normal(5000, 1000), nlpar = ult) +
    prior(normal(1, 2), nlpar = omega) +
    prior(normal(45, 10), nlpar = theta)
)
program(
  "items",
  bf(y ~ exp(steep) * eta, eta ~ (1 | item) + (1 | person), steep ~ (1 | item), nl = TRUE),
  answers,
  bernoulli(),
  prior = prior(normal(0, 3), nlpar = eta) +
    prior(normal(0, 1), nlpar = steep) +
    prior(constant(1), class = sd, group = person, nlpar = eta)
)
