# The data's own columns, at which effects are worked out. The core says which values they take.

# `all` the predictors; those that are `discrete`; and the `usual` effects, of one or two each.
predictors_of <- function(fit) {
  own <- of_fit(fit, "effect_columns")
  inputs <- inputs_of(fit)
  sources <- function(names) unique(unlist(lapply(fit$variables[names], sources_of, inputs)))
  is_relabelled <- vapply(fit$variables, function(own) head_of(own$expression) %in% relabelling, NA)
  is_plain <- vapply(fit$variables, function(own) is.name(own$expression), NA)
  discrete <- c(intersect(own$discrete, names(which(is_plain))), names(which(is_relabelled)))
  usual <- Filter(function(names) length(names) %in% 1:2, lapply(own$usual, sources))
  list(all = sources(own$all), discrete = sources(discrete), usual = unique(usual))
}

# So many, of the class that the `column` has.
values_like <- function(values, column, rows) {
  if (length(values$rows) > 0) {
    return(rows_of(column, rep_len(values$rows, rows)))
  }
  numbers <- rep_len(values$numbers, rows) * if (inherits(column, "POSIXt")) seconds_in_day else 1
  kept <- if (inherits(column, c("Date", "POSIXct", "difftime"))) attributes(column[0])
  `attributes<-`(numbers, kept)
}

grid_for <- function(fit, predictors, varied, points) {
  table <- model.frame(fit)[predictors$all]
  settings <- core(
    "effect_grid",
    columns = as_columns(table, nrow(table)),
    varied = enc2utf8(varied),
    discrete = enc2utf8(as.character(predictors$discrete)),
    points = whole_number(points, "resolution")
  )
  rows <- sum(lengths(settings[[1]]))
  as_table(stats::setNames(Map(values_like, settings, table, rows), names(table)), seq_len(rows))
}

# Each has a `label`, the tables `from` and `to`, and the `per` that their difference is over.
# Levels and steps are those of the fitted rows, and numbers move from each row's own.
changes_of <- function(fit, predictors, name, table, is_slope) {
  if (!name %in% intersect(predictors$all, names(table))) {
    refuse(name, " is not among the predictors, which are ", toString(predictors$all))
  }
  fitted <- model.frame(fit)[[name]]
  changes <- function(column) {
    discrete <- name %in% predictors$discrete
    core("changes", column = as_column(name, column), is_discrete = discrete, is_slope = is_slope)
  }
  set <- function(values) `[[<-`(table, name, value = values_like(values, fitted, nrow(table)))
  lapply(changes(fitted), function(own) {
    for (end in c("from", "to")) {
      if (length(own[[end]]$numbers) > 0) {
        shift <- own[[end]]$numbers[1] - as_column(name, fitted)$values[1]
        own[[end]]$numbers <- as_column(name, converted(table[[name]], fitted))$values + shift
      }
    }
    list(label = own$label, from = set(own$from), to = set(own$to), per = own$per)
  })
}
