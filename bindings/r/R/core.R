# The one door to the compiled core, whose routines are in src/interface.cpp.

# A shorter wait needs no progress line.
quiet_seconds <- 0.5

# The rule of CRAN's checks, which the package parallel follows too.
within_limit <- function(arguments) {
  if (tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")) {
    return(arguments)
  }
  if (isTRUE(arguments[["threads"]] == 0 | arguments[["threads"]] > 2)) {
    arguments$threads <- 2
  }
  if (is.list(arguments[["settings"]])) {
    arguments$settings <- within_limit(arguments$settings)
  }
  arguments
}

core <- function(routine, ..., progress = interactive()) {
  due <- Sys.time() + quiet_seconds
  shown <- FALSE
  show <- function(phase, share) {
    if (progress && Sys.time() > due) {
      shown <<- TRUE
      line <- if (is.na(share)) phase else sprintf("%s %3.0f%%", phase, 100 * share)
      cat("\r", formatC(line, width = -50), sep = "", file = stderr())
    }
  }
  on.exit(if (shown) cat("\r", strrep(" ", 50), "\r", sep = "", file = stderr()))
  value <- .Call("call_core", routine, within_limit(list(...)), show, PACKAGE = "fmala")
  if (inherits(value, "fmala_failure")) {
    refuse(value$message, kind = value$kind, row = value$row, column = value$column)
  }
  value
}

refuse <- function(..., kind = "formula", row = NA, column = "") {
  stop(errorCondition(paste0(...), kind = kind, row = row, column = column, class = "fmala_error"))
}

warn_of <- function(messages, class) {
  for (k in seq_along(messages)) {
    remedy <- c(attr(messages, "remedies")[k], "")[1]
    warning(warningCondition(messages[[k]], remedy = remedy, class = class))
  }
}

# A method must take its generic's dots, and may not ignore what is in them.
refuse_other_arguments <- function(..., except = character()) {
  given <- as.list(substitute(list(...)))[-1]
  names <- if (is.null(names(given))) character(length(given)) else names(given)
  k <- which(!names %in% except)[1]
  if (!is.na(k)) {
    shown <- if (nzchar(names[k])) names[k] else deparse(given[[k]], nlines = 1)
    refuse("this method of a fit from fmala() cannot use the argument ", shown, kind = "model")
  }
}

# A fit holds its saved file as bytes, so that saveRDS keeps it. The core reads those when needed.
cache_of <- function(fit) {
  if (!inherits(fit, c("fmala", "fmala_stan"))) {
    refuse("this needs a fit from fmala()", kind = "model")
  }
  if (!core("is_loaded", result = fit$cache$result)) {
    rm(list = ls(fit$cache), envir = fit$cache) # it may be another release's
    fit$cache$result <- core("load", bytes = fit$bytes, source = "the stored fit")
  }
  fit$cache
}

of_fit <- function(fit, routine, ..., threads = fit$threads) {
  core(routine, result = cache_of(fit)$result, threads = threads, ...)
}
