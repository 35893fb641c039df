# Families as R and other packages give them. The core knows their names and links.

is_list_of_families <- function(family) {
  if (is.list(family)) length(family) > 0 && is.null(family[["link"]]) else length(family) > 1
}

family_name <- function(family) {
  if (is.character(family) && isTRUE(family %in% c("Gamma", "inverse.gaussian"))) {
    # with the links of glm(), unlike our own "gamma" and "inverse_gaussian"
    family <- getExportedValue("stats", family)
  }
  if (is.function(family)) {
    family <- family()
  }
  if (is.character(family) && length(family) == 1) {
    return(tolower(family))
  }
  if (is_list_of_families(family)) {
    return(paste(vapply(family, family_name, ""), collapse = "; "))
  }
  name_of_object(family)
}

name_of_object <- function(family) {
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
  if (is_list_of_families(family)) {
    return(Map(check_further_links, family, list(further), ours))
  }
  ours <- if (is.null(ours$links)) ours[[1]]$links else ours$links
  for (parameter in intersect(vapply(further, function(own) deparse1(own[[2]]), ""), names(ours))) {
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

family.fmala <- function(object, ..., resp = NULL) {
  refuse_other_arguments(...)
  own <- of_fit(object, "family", response = resp)
  inverse <- stats::make.link(own$links$mu)[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = own$name, link = own$links$mu), inverse), class = "family")
}
