# One model of each wider kind, in our words and in those of brms. Both get normal(0, scale) for
# every coefficient and sd. `shared` names the parameters whose posteriors should then agree.
set.seed(1)

# Each generation's parents are from the one before: half of it as dams, and a tenth as sires.
herd_of <- function(generations, size) {
  n <- generations * size
  before <- (seq_len(n) - 1) %/% size * size - size
  parent <- function(from, choices) ifelse(before < 0, NA, before + from + sample(choices, n, TRUE))
  herd <- data.frame(id = seq_len(n), dam = parent(0, size / 2), sire = parent(size / 2, size / 10))
  merit <- rnorm(n)
  for (k in which(before >= 0)) {
    merit[k] <- (merit[herd$dam[k]] + merit[herd$sire[k]]) / 2 + merit[k] / sqrt(2)
  }
  x <- rnorm(n)
  cbind(herd, x, y = 0.3 * x + merit + rnorm(n))
}

herd <- herd_of(5, 200)
kinship <- solve(as.matrix(MCMCglmm::inverseA(herd[1:3])$Ainv))
dimnames(kinship) <- list(herd$id, herd$id)
tree <- ape::compute.brlen(ape::rtree(200))
ancestry <- ape::vcv(tree)
birds <- data.frame(id = rownames(ancestry), x = rnorm(200))
birds$y <- drop(rnorm(200) %*% chol(ancestry)) + rnorm(200, sd = 0.5)
wide <- data.frame(matrix(rnorm(100 * 300), 100))
wide$y <- with(wide, 2 * X1 - 2 * X2 + 1.5 * X3) + rnorm(100)
jaws <- transform(as.data.frame(nlme::Orthodont), visit = factor(age))[-c(4, 11, 12, 40, 75), ]
lung <- na.omit(survival::cancer[c("time", "status", "age", "sex", "ph.karno")])
volume <- Volume ~ log(Girth) + log(Height)
shape <- c(shape = "gamma(2, 0.001)")

models <- list(
  breaks = list(
    formula = breaks ~ wool * tension, data = warpbreaks, family = poisson(),
    shared = c(beta_wool_B = "b.1")
  ),
  trees_log = list(
    formula = volume, data = trees, family = gaussian("log"), shared = c(sigma = "sigma")
  ),
  trees_inverse = list(
    formula = Volume ~ Girth, data = trees, family = Gamma("inverse"), scale = 0.1, priors = shape,
    shared = c(beta_Girth = "b.1", shape = "shape")
  ),
  trees_wald = list(
    formula = volume, data = trees, family = inverse.gaussian("log"), priors = shape,
    shared = c(shape = "shape")
  ),
  seen_only = list(
    formula = count | trunc(lb = 1) ~ spp + mined + (1 | site), family = poisson(),
    data = subset(glmmTMB::Salamanders, count > 0), shared = c(sd_site = "sd_1.1")
  ),
  exercise = list(
    formula = Exer ~ Sex + Age + Pulse, family = brms::categorical(),
    data = na.omit(MASS::survey[c("Exer", "Sex", "Age", "Pulse")]),
    shared = c(muNone_beta_Age = "b_muNone.2", muSome_beta_Pulse = "b_muSome.3")
  ),
  wine_stopping = list(
    formula = rating ~ temp + contact, data = ordinal::wine, family = brms::sratio(),
    shared = c(beta_temp_warm = "b.1")
  ),
  wine_adjacent = list(
    formula = rating ~ temp + contact, data = ordinal::wine, family = brms::acat(),
    shared = c(beta_temp_warm = "b.1", beta_contact_yes = "b.2")
  ),
  reactions = list(
    formula = Reaction ~ Days, data = lme4::sleepstudy, family = brms::shifted_lognormal(),
    shared = c(beta_Days = "b.1", sigma = "sigma", ndt = "ndt")
  ),
  jaws_alike = list(
    formula = distance ~ age + Sex + cosy(visit, Subject), data = jaws, scale = 30,
    shared = c(cosy = "cosy", sigma = "sigma")
  ),
  lung_cox = list(
    formula = time | cens(2 - status) ~ age + sex + ph.karno, data = lung, family = brms::cox()
  ),
  iris_pair = list(
    formula = mvbind(a, b) ~ Species, rescor = TRUE,
    data = transform(iris, a = Sepal.Length, b = Petal.Length),
    shared = c(rescor_a_b = "rescor.1", a_sigma = "sigma_a")
  ),
  two_marks = list(
    formula = mvbind(written, course) ~ gender + (1 | p | school), rescor = TRUE, scale = 100,
    data = na.omit(mlmRev::Gcsemv), shared = c(written_sd_school = "sd_1.1", cor_school = "cor_1.1")
  ),
  jaws_free = list(
    formula = list(distance ~ visit * Sex + unstr(visit, Subject), sigma ~ visit), data = jaws,
    scale = 30, shared = c(cor_visit_8_10 = "cortime.1", sigma_beta_visit_14 = "b_sigma.3")
  ),
  enzyme = list(
    formula = list(rate ~ top * conc / (exp(half) + conc), top ~ 1, half ~ 1), nl = TRUE,
    data = subset(Puromycin, state == "treated"), scale = 50,
    priors = c(top = "normal(200, 200)", half = "normal(-2, 3)"),
    shared = c(top_intercept = "b_top.1", half_intercept = "b_half.1")
  ),
  orange = list(
    formula = list(
      circumference ~ top / (1 + exp((middle - age) / width)),
      top ~ 1 + (1 | Tree), middle ~ 1, width ~ 1
    ),
    nl = TRUE, data = Orange, scale = 50,
    priors = c(top = "normal(200, 200)", middle = "normal(700, 500)", width = "normal(350, 100)"),
    shared = c(top_sd_Tree = "sd_1.1", width_intercept = "b_width.1")
  ),
  animal = list(
    formula = y ~ x + (1 | gr(id, pedigree = A)), data = herd, data2 = list(A = herd[1:3]),
    theirs = list(formula = y ~ x + (1 | gr(id, cov = A)), data2 = list(A = kinship)),
    shared = c(sd_id = "sd_1.1", sigma = "sigma")
  ),
  species_cov = list(
    formula = y ~ x + (1 | gr(id, cov = A)), data = birds, data2 = list(A = ancestry),
    shared = c(sd_id = "sd_1.1")
  ),
  species_tree = list(
    formula = y ~ x + (1 | gr(id, tree = A)), data = birds, data2 = list(A = tree),
    theirs = list(formula = y ~ x + (1 | gr(id, cov = A)), data2 = list(A = ancestry)),
    shared = c(sd_id = "sd_1.1")
  ),
  ozone_surface = list(
    formula = log(Ozone) ~ te(Wind, Temp), data = na.omit(airquality),
    theirs = list(formula = log(Ozone) ~ t2(Wind, Temp))
  ),
  drink_smoke = list(
    formula = ncases | trials(ncases + ncontrols) ~ mo(agegp) + mo(alcgp) + mo(tobgp),
    data = esoph, family = binomial(), scale = 100, # brms does not centre these for its intercept
    shared = c(beta_mo_agegp = "bsp.1", beta_mo_tobgp = "bsp.3")
  ),
  three_of_300 = list(
    formula = y ~ ., data = wide, priors = c(beta = "horseshoe(5)"),
    theirs = list(priors = c(beta = "horseshoe(par_ratio = 5 / 295)")),
    shared = c(beta_X1 = "b.1", beta_X3 = "b.3")
  )
)
