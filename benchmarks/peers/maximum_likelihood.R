# Rscript maximum_likelihood.R TABLE FAMILY FORMULA
# Prints the function that was used and its processor seconds, and then each fitted row's number and
# linear predictor, without the offset.
given <- commandArgs(TRUE)
family <- given[2]
formula <- as.formula(given[3])
rows <- read.csv(given[1], stringsAsFactors = TRUE)

has_groups <- !is.null(lme4::findbars(formula))
engine <- if (family == "negative_binomial" || (has_groups && family != "gaussian")) {
  "glmmTMB"
} else if (has_groups) {
  "lmer"
} else {
  "glm"
}
distribution <- if (family == "negative_binomial") glmmTMB::nbinom2() else match.fun(family)()

estimate <- function(formula, rows) {
  suppressMessages(suppressWarnings(predict(switch(engine,
    glm = glm(formula, distribution, rows),
    glmmTMB = glmmTMB::glmmTMB(formula, rows, distribution),
    lmer = lme4::lmer(formula, rows, control = lme4::lmerControl(optimizer = "bobyqa"))
  ))))
}

# Loading the code is not counted, so a small model is fitted a few times first.
small <- data.frame(y = rep(0:1, 15), g = rep(1:6, each = 5))
for (turn in 1:3) estimate(if (has_groups) y ~ (1 | g) else y ~ 1, small)

complete <- model.frame(lme4::subbars(formula), rows)
known <- model.offset(complete)
if (is.null(known)) known <- numeric(nrow(complete))
used <- as.integer(rownames(complete))[is.finite(known)]
spent <- system.time(eta <- estimate(formula, rows[used, ]))
cat(engine, spent[["user.self"]] + spent[["sys.self"]], "\n")
cat(paste(used, eta - known[is.finite(known)]), sep = "\n")
