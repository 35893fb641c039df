# What a fit shows of itself.

statistics <- c("mean", "sd", "mcse_mean", "q05", "median", "q95", "ess_bulk", "ess_tail", "rhat")

run_description <- function(about) {
  sprintf("%d chains of %d draws, by %s", about$chains, about$draws / about$chains, about$sampler)
}

# Of so many values, or of all.
summary_table <- function(fit, rows) {
  found <- of_fit(fit, "summary", rows = rows)
  as.data.frame(`dimnames<-`(found$numbers, list(found$names, statistics)))
}

summary.fmala <- function(object, all = FALSE, ...) {
  refuse_other_arguments(...)
  about <- object$about
  formulas <- c(whole_formula(object), object$further)
  structure(
    class = "summary.fmala",
    list(
      formula = paste(vapply(formulas, deparse1, ""), collapse = "; "),
      model = sub("\npriors\n.*", "", about$description),
      run = run_description(about),
      table = summary_table(object, if (!all) length(about$parameters)),
      priors = priors(object),
      notes = about$notes,
      warnings = c(about$data_warnings, about$warnings)
    )
  )
}

plan <- function(fit) {
  if (inherits(fit, "fmala_brms")) {
    return(structure(fit$fmala$plan, class = "fmala_plan"))
  }
  if (!inherits(fit, c("fmala", "fmala_stan"))) {
    refuse("plan() takes a fit from fmala(); for the package future, write future::plan()")
  }
  structure(of_fit(fit, "plan"), class = "fmala_plan")
}

print.fmala_plan <- function(x, ...) {
  chkDots(...)
  cat(x)
  invisible(x)
}

print.summary.fmala <- function(x, digits = 4, ...) {
  chkDots(...)
  cat(x$formula, x$model, x$run, "", sep = "\n")
  spell <- function(values, ...) ifelse(is.na(values), "", formatC(values, ...))
  cells <- lapply(x$table, spell, digits = digits, format = "g")
  cells$mcse_mean <- NULL
  cells[c("ess_bulk", "ess_tail")] <- lapply(
    x$table[c("ess_bulk", "ess_tail")],
    spell,
    digits = 0,
    format = "f"
  )
  cells$rhat <- spell(x$table$rhat, digits = 3, format = "f")
  print(data.frame(cells, row.names = rownames(x$table)))
  remarks <- c(sprintf("note: %s", x$notes), sprintf("warning: %s", x$warnings))
  if (length(remarks) > 0) {
    cat("", strwrap(remarks, exdent = 2), sep = "\n")
  }
  invisible(x)
}

print.fmala <- function(x, ...) {
  print(summary(x), ...)
  invisible(x)
}

plot.fmala <- function(x, variable = NULL, ask = grDevices::dev.interactive(), ...) {
  rows_to_page <- 4
  draws <- as.matrix(x)
  if (is.null(variable)) {
    variable <- colnames(draws)
  }
  unknown <- setdiff(variable, colnames(draws))
  if (length(unknown) > 0) {
    refuse(
      "there is no parameter ",
      unknown[1],
      "; there are ",
      toString(colnames(draws)),
      kind = "model"
    )
  }
  before <- graphics::par(
    mfrow = c(min(length(variable), rows_to_page), 2),
    mar = c(2.5, 2.5, 2, 1),
    ask = ask
  )
  on.exit(graphics::par(before))
  colours <- grDevices::hcl.colors(x$about$chains, "Dark 3", alpha = 0.6)
  for (name in variable) {
    plot(stats::density(draws[, name]), main = name, xlab = "", ylab = "", ...)
    chains <- matrix(draws[, name], ncol = x$about$chains)
    graphics::matplot(
      chains,
      type = "l",
      lty = 1,
      col = colours,
      main = "each chain's draws",
      font.main = 1
    )
  }
  invisible(x)
}

save_figures <- function(fit, folder) {
  figures <- of_fit(fit, "figures")
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  paths <- file.path(folder, paste0(names(figures), ".svg"))
  for (k in seq_along(paths)) {
    writeBin(charToRaw(figures[[k]]), paths[k])
  }
  invisible(paths)
}
