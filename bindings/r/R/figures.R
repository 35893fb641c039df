# Figures of effects, survival curves and forecasts, in base graphics.

# A line with its band for each level of `by`; or, where x is no number, points with intervals.
draw_bands <- function(x, estimate, lower, upper, by, points = NULL, ...) {
  by <- droplevels(as.factor(by))
  colours <- grDevices::hcl.colors(max(2, nlevels(by)), "Dark 3")
  levels <- if (!is.numeric(unclass(x)) || is.factor(x)) levels(droplevels(as.factor(x)))
  at <- function(own) if (is.null(levels)) own else match(as.character(own), levels)
  plot(
    at(x),
    estimate,
    type = "n",
    xaxt = if (is.null(levels)) "s" else "n",
    xlim = if (is.null(levels)) range(x, points$x) else c(0.5, length(levels) + 0.5),
    ylim = range(lower, upper, points$y, finite = TRUE),
    ...
  )
  if (!is.null(levels)) {
    graphics::axis(1, seq_along(levels), levels)
  }
  graphics::points(at(points$x), points$y, pch = 20, col = "#00000055")
  for (k in seq_len(nlevels(by))) {
    own <- which(as.integer(by) == k & !is.na(estimate))
    if (is.null(levels)) {
      shade <- grDevices::adjustcolor(colours[k], 0.25)
      outline <- c(lower[own], rev(upper[own]))
      graphics::polygon(x[c(own, rev(own))], outline, border = NA, col = shade)
      graphics::lines(x[own], estimate[own], col = colours[k], lwd = 2)
    } else {
      beside <- at(x)[own] + 0.5 * (k - (nlevels(by) + 1) / 2) / nlevels(by)
      graphics::segments(beside, lower[own], beside, upper[own], col = colours[k], lwd = 2)
      graphics::points(beside, estimate[own], col = colours[k], pch = 19)
    }
  }
  if (nlevels(by) > 1) {
    rises <- isTRUE(upper[which.max(at(x))] > upper[which.min(at(x))])
    corner <- if (rises) "topleft" else "topright"
    graphics::legend(corner, levels(by), col = colours, lwd = 2, bty = "n")
  }
}

# Of each row, from those of the columns that differ between rows.
curve_labels <- function(columns, rows) {
  columns <- Filter(function(own) length(unique(own)) > 1, columns)
  label <- function(name, own) paste(name, if (is.double(own)) format(own, digits = 3) else own)
  texts <- trimws(do.call(paste, c(Map(label, names(columns), columns), list(character(rows)))))
  factor(texts, unique(texts))
}

plot.fmala_effects <- function(x, points = FALSE, ask = grDevices::dev.interactive(), ...) {
  before <- graphics::par(ask = ask && length(x) > 1)
  on.exit(graphics::par(before))
  for (own in x) {
    varied <- attr(own, "effects")
    others <- stats::setNames(list(own$effect2__, own$cats__, own$cond__), c(varied[2], "", ""))
    draw_bands(
      own$effect1__,
      own$estimate__,
      own$lower__,
      own$upper__,
      curve_labels(others, nrow(own)),
      if (points) attr(own, "points"),
      xlab = varied[1],
      ylab = attr(own, "response"),
      ...
    )
  }
  invisible(x)
}

print.fmala_effects <- function(x, ...) plot(x, ...)

plot.fmala_curves <- function(x, ...) {
  first <- match("Estimate", names(x))
  labels <- curve_labels(as.list(x)[attr(x, "by")], nrow(x))
  bands <- list(x[[first - 1]], x[[first]], x[[first + 2]], x[[ncol(x)]], labels)
  do.call(draw_bands, c(bands, list(xlab = "time", ylab = "chance of surviving", ...)))
  invisible(x)
}

plot_forecast <- function(fit, newdata, re_formula = NULL, resp = NULL, ...) {
  found <- on_rows(fit, "forecast", newdata, kept_terms(fit, re_formula), response = resp)
  as_time <- function(days) if (found$dates) .POSIXct(days * seconds_in_day, "UTC") else days
  new <- as.data.frame(found$new)
  new$time <- as_time(new$time)
  draw_bands(
    rep(new$time, 2),
    rep(new$mean, 2),
    c(new$q05, new$mean_q05),
    c(new$q95, new$mean_q95),
    rep(c("90% of new responses", "90% band of their mean"), each = nrow(new)),
    list(x = as_time(found$data$time), y = found$data$observed),
    xlab = found$labels[1],
    ylab = found$labels[2],
    ...
  )
  invisible(new)
}
