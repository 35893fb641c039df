# Families as R and other packages give them. The core knows their names and links.

family_name <- function(family) {
  if (identical(family, "Gamma") || identical(family, "inverse.gaussian")) {
    # with the links of glm(), unlike our own "gamma" and "inverse_gaussian"
    family <- getExportedValue("stats", family)
  }
  if (is.function(family)) {
    family <- family()
  }
  if (is.character(family) && length(family) == 1) {
    return(tolower(family))
  }
  if (!is.list(family) || !all(c("family", "link") %in% names(family))) {
    refuse('a family is given as poisson(), or by name as "negative_binomial"', kind = "family")
  }
  if (!is.null(family[["threshold"]]) && family$threshold != "flexible") {
    refuse("the thresholds cannot be ", family$threshold, "; each is free", kind = "family")
  }
  core("family_named", name = tolower(family$family), link = family$link)
}

# A family of brms has a link for each parameter, which matters if that has a formula.
check_further_links <- function(family, further, ours) {
  for (parameter in vapply(further, function(own) deparse1(own[[2]]), "")) {
    link <- if (is.list(family)) family[[paste0("link_", parameter)]]
    if (!is.null(link) && link != ours[[parameter]]) {
      refuse(
        "the link of ",
        parameter,
        " is ",
        ours[[parameter]],
        ", and cannot be ",
        link,
        kind = "family"
      )
    }
  }
}

family.fmala <- function(object, ...) {
  refuse_other_arguments(...)
  own <- of_fit(object, "family")
  inverse <- stats::make.link(own$links$mu)[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = own$name, link = own$links$mu), inverse), class = "family")
}
