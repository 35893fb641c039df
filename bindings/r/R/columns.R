# R's values as the core's columns, which src/conversions.hpp reads.

seconds_in_day <- 86400

column <- function(
  name,
  type,
  values = NULL,
  levels = NULL,
  codes = NULL,
  zones = NULL,
  width = 1
) {
  list(
    name = name,
    type = type,
    values = values,
    levels = levels,
    codes = codes,
    zones = zones,
    width = width
  )
}

column_of_levels <- function(name, type, levels, codes, values = NULL) {
  levels[is.na(levels)] <- if ("NA" %in% levels) "<NA>" else "NA"
  column(name, type, values, enc2utf8(as.character(levels)), ifelse(is.na(codes), -1, codes - 1))
}

column_of_cells <- function(name, type, cells, values = NULL) {
  levels <- unique(cells[!is.na(cells)])
  column_of_levels(name, type, levels, match(cells, levels), values)
}

# The values that SPSS marks as missing become NA.
without_labels <- function(value) {
  if (!inherits(value, "haven_labelled")) {
    return(value)
  }
  cells <- as.vector(unclass(value))
  range <- c(attr(value, "na_range"), NA, NA)
  replace(
    cells,
    which(cells %in% attr(value, "na_values") | cells >= range[1] & cells <= range[2]),
    NA
  )
}

# As a group, each keeps its digits, which a double may not hold.
column_of_long_integers <- function(name, value) {
  loadNamespace("bit64")
  column_of_cells(name, "number", as.character(value), suppressWarnings(as.double(value)))
}

column_of_times <- function(name, times) {
  utc <- as.numeric(as.POSIXct(times))
  clock <- as.POSIXlt(times)
  local <- as.numeric(as.Date(clock)) *
    seconds_in_day +
    clock$hour * 3600 +
    clock$min * 60 +
    clock$sec
  zones <- ifelse(is.na(utc), 0, round(local - utc))
  column(name, "time", utc / seconds_in_day, zones = zones / seconds_in_day)
}

as_column <- function(name, value) {
  if (is.factor(value)) {
    type <- c("factor", "ordered")[1 + is.ordered(value)]
    return(column_of_levels(name, type, levels(value), as.integer(value)))
  }
  if (inherits(value, "integer64")) {
    return(column_of_long_integers(name, value))
  }
  if (inherits(value, "Date")) {
    return(column(name, "time", as.numeric(value)))
  }
  if (inherits(value, "POSIXt")) {
    return(column_of_times(name, value))
  }
  if (NCOL(value) == 1 && typeof(value) %in% c("character", "logical")) {
    return(column_of_cells(name, "text", as.character(value)))
  }
  column_of_numbers(name, value)
}

column_of_numbers <- function(name, value) {
  if (!typeof(value) %in% c("double", "integer", "logical")) {
    refuse(
      "the variable ",
      name,
      " is of the type ",
      typeof(value),
      "; it must hold numbers, text, a factor or times",
      kind = "data",
      column = name
    )
  }
  column(name, if (NCOL(value) > 1) "matrix" else "number", as.double(value), width = NCOL(value))
}

# The places that an argument `subset` chooses; NULL for all.
chosen_rows <- function(subset, rows) {
  if (is.null(subset)) {
    return(NULL)
  }
  if (!is.numeric(subset) && !(is.logical(subset) && length(subset) == rows)) {
    refuse("subset must be a condition on each row, or the numbers of rows", kind = "data")
  }
  places <- seq_len(rows)[subset]
  places[!is.na(places)]
}

rows_of <- function(value, places) {
  if (is.null(places)) {
    value
  } else if (length(dim(value)) == 2) {
    value[places, , drop = FALSE]
  } else if (is.list(value) && !is.object(value)) {
    lapply(value, rows_of, places)
  } else {
    value[places]
  }
}

as_columns <- function(values, rows, places = NULL) {
  for (name in names(values)) {
    if (!is.function(values[[name]]) && NROW(values[[name]]) != rows) {
      refuse(
        "the variable ",
        name,
        " has ",
        NROW(values[[name]]),
        " values, for ",
        rows,
        " rows",
        kind = "data",
        column = name
      )
    }
  }
  if (length(values) == 0) {
    return(list(column("", "number", numeric(rows))))
  }
  unname(Map(as_column, names(values), lapply(lapply(values, without_labels), rows_of, places)))
}
