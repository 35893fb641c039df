# The one door to the compiled core, whose routines are in src/interface.cpp.

# A shorter wait needs no progress line.
quiet_seconds <- 0.5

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
  value <- .Call("call_core", routine, list(...), show, PACKAGE = "fmala")
  if (inherits(value, "fmala_failure")) {
    refuse(value$message, kind = value$kind, row = value$row, column = value$column)
  }
  value
}

refuse <- function(..., kind = "formula", row = NA, column = "") {
  stop(errorCondition(paste0(...), kind = kind, row = row, column = column, class = "fmala_error"))
}

warn_of <- function(messages, class) {
  for (message in messages) {
    warning(warningCondition(message, class = class))
  }
}

# A fit holds its saved file as bytes, so that saveRDS keeps it. The core reads those when needed.
of_fit <- function(fit, routine, ...) {
  if (!inherits(fit, "fmala")) {
    refuse("this needs a fit from fmala()", kind = "model")
  }
  if (!core("is_loaded", result = fit$cache$result)) {
    fit$cache$result <- core("load", bytes = fit$bytes, source = "the stored fit")
  }
  core(routine, result = fit$cache$result, threads = fit$threads, ...)
}
