# A factor's contrasts, as lm() finds them; but an ordered factor is coded as any other, unless
# options("contrasts") was changed.

contrasts_asked_for <- function(value, given) {
  usual <- getOption("contrasts")
  if (!is.null(given)) {
    given
  } else if (!is.null(attr(value, "contrasts"))) {
    attr(value, "contrasts")
  } else if (!identical(unname(usual[1]), "contr.treatment")) {
    usual[[1 + is.ordered(value)]]
  }
}

# As a factor whose attribute `coding` has a column for each coefficient.
with_coding <- function(value, given, places) {
  has_levels <- is.factor(value) || is.character(value) || is.logical(value)
  asked <- if (has_levels && is.null(dim(value))) contrasts_asked_for(value, given)
  if (is.null(asked)) {
    return(value)
  }
  value <- as.factor(value)
  if (!is.numeric(asked)) {
    value <- factor(value, levels(droplevels(rows_of(value, places))))
    asked <- if (nlevels(value) > 1) match.fun(asked)(levels(value)) else matrix(0)
  }
  coding <- as.matrix(asked)
  if (is.null(colnames(coding))) {
    colnames(coding) <- seq_len(ncol(coding))
  }
  structure(value, coding = as.list(as.data.frame(coding)))
}

# The core's columns for the fitted rows.
coded_columns <- function(variables, contrasts, rows, places) {
  spelled <- vapply(variables, function(own) deparse1(own$expression), "")
  has_levels <- vapply(variables, function(own) !is.numeric(own$value), NA)
  unknown <- setdiff(names(contrasts), spelled[has_levels])
  if (length(unknown) > 0 || length(contrasts) > length(names(contrasts))) {
    refuse("contrasts are named by the formula's factors, and not ", c(unknown, "left unnamed")[1])
  }
  values <- lapply(variables, `[[`, "value")
  for (k in which(vapply(variables, function(own) !"response" %in% own$roles, NA))) {
    values[[k]] <- with_coding(values[[k]], as.list(contrasts)[[spelled[k]]], places)
  }
  add_coding <- function(own, value) `[[<-`(own, "contrasts", attr(value, "coding"))
  Map(add_coding, as_columns(values, rows, places), values)
}
