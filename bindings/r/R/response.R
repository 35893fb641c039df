# The left side of a formula, and the family.

# By R's family and link. The others are those of glmmTMB and brms.
family_names <- c(
  "gaussian identity" = "gaussian",
  "poisson log" = "poisson",
  "binomial logit" = "binomial",
  "binomial probit" = "probit",
  "binomial cloglog" = "cloglog",
  "gamma log" = "gamma",
  "bernoulli logit" = "binomial",
  "nbinom2 log" = "negative_binomial",
  "negbinomial log" = "negative_binomial",
  "beta logit" = "beta",
  "betabinomial logit" = "beta_binomial",
  "student identity" = "student",
  "lognormal identity" = "lognormal",
  "weibull log" = "weibull",
  "cumulative logit" = "cumulative",
  "cumulative probit" = "cumulative_probit"
)

family_name <- function(family) {
  if (is.function(family)) {
    family <- family()
  }
  if (is.character(family) && length(family) == 1) {
    return(tolower(family))
  }
  if (!is.list(family) || is.null(family$family)) {
    refuse('a family is given as poisson(), or by name as "negative_binomial"', kind = "family")
  }
  key <- tolower(paste(family$family, family$link))
  if (key %in% names(family_names)) {
    return(family_names[[key]])
  }
  refuse(
    "there is no family ",
    family$family,
    " with the link ",
    family$link,
    ". There are gaussian(), ",
    'poisson(), binomial() with logit, probit or cloglog, Gamma(link = "log"), and by name: ',
    toString(core("names")$families),
    kind = "family"
  )
}

# Of eta.
link_of <- function(family) {
  if (family %in% c("gaussian", "student")) {
    return("identity")
  }
  if (family %in% c("binomial", "beta", "beta_binomial", "cumulative")) {
    return("logit")
  }
  if (family %in% c("probit", "cloglog", "cumulative_probit")) {
    return(sub(".*_", "", family))
  }
  "log"
}

family.fmala <- function(object, ...) {
  link <- link_of(object$family)
  name <- if (object$family == link) "binomial" else sub("_probit$", "", object$family)
  inverse <- stats::make.link(link)[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = name, link = link), inverse), class = "family")
}

successes_and_trials <- function(response) {
  sides <- if (head_of(response) == "cbind" && length(response) == 3) {
    as.list(response)[-1]
  } else {
    list(bquote(.(response)[, 1]), bquote(.(response)[, 2]))
  }
  failures <- sides[[2]]
  given <- head_of(failures) == "-" &&
    length(failures) == 3 &&
    identical(failures[[3]], sides[[1]])
  trials <- if (given) failures[[2]] else call("+", sides[[1]], failures)
  list(sides[[1]], call("trials", trials))
}

# A response that holds more than one thing, as the first and an addition such as trials(n).
parts_of_response <- function(response, value, family, weights) {
  if (inherits(value, "Surv")) {
    sign <- c(right = 1, left = -1)[attr(value, "type")]
    if (is.na(sign)) {
      refuse("Surv() can only censor on one side; write y | cens(code, upper)")
    }
    return(list(bquote(.(response)[, 1]), bquote(cens(.(unname(sign)) * (1 - .(response)[, 2])))))
  }
  if (NCOL(value) == 2) {
    return(successes_and_trials(response))
  }
  if (is.null(weights)) {
    return(list(response))
  }
  if (!family %in% c("binomial", "probit", "cloglog", "beta_binomial")) {
    refuse("weights are the trials of a proportion; to weigh rows, write y | weights(w) ~ ...")
  }
  list(bquote(round(.(response) * .(weights), 6)), call("trials", weights))
}

summands <- function(sum) {
  if (head_of(sum) == "+" && length(sum) == 3) {
    c(summands(sum[[2]]), summands(sum[[3]]))
  } else {
    list(sum)
  }
}

# A formula's left side, without additions such as | trials(n).
response_in <- function(left) if (head_of(left) == "|") left[[2]] else left

translate_response <- function(left, family, weights, scope) {
  response <- response_in(left)
  value <- scope$variables$value(response, scope$env)
  if (!is.null(weights) && NCOL(value) > 1) {
    refuse("to weigh rows, write y | weights(w) ~ ...")
  }
  parts <- parts_of_response(response, value, family, weights)
  text <- scope$variables$add(parts[[1]], "response", scope$env)
  additions <- vapply(
    c(parts[-1], if (head_of(left) == "|") summands(left[[3]])),
    function(own) {
      if (!is.call(own)) {
        refuse("only trials(), weights(), cens() and se() can follow the response")
      }
      translate_call(own, if (head_of(own) %in% c("trials", "se")) "trials" else "response", scope)
    },
    ""
  )
  if (length(additions) == 0) text else paste(text, "|", paste(additions, collapse = " + "))
}
