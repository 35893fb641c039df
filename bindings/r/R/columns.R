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

column_of_levels <- function(name, type, levels, codes) {
  levels <- enc2utf8(ifelse(is.na(levels), "NA", levels))
  column(name, type, levels = as.character(levels), codes = ifelse(is.na(codes), -1, codes - 1))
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
    return(column_of_levels(name, "factor", levels(value), as.integer(value)))
  }
  if (inherits(value, "Date")) {
    return(column(name, "time", as.numeric(value)))
  }
  if (inherits(value, "POSIXt")) {
    return(column_of_times(name, value))
  }
  if (NCOL(value) == 1 && (is.character(value) || is.logical(value))) {
    cells <- as.character(value)
    levels <- unique(cells[!is.na(cells)])
    return(column_of_levels(name, "text", levels, match(cells, levels)))
  }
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
  unname(Map(as_column, names(values), rows_of(values, places)))
}

# The variables that a prediction needs, with what they learned from the fitted rows.
new_columns <- function(fit, newdata, population) {
  newdata <- as.data.frame(newdata, optional = TRUE)
  needed <- Filter(
    function(own) {
      any(own$roles %in% c("population", if (!population) "effects")) ||
        "trials" %in% own$roles && all(own$columns %in% names(newdata))
    },
    fit$variables
  )
  absent <- setdiff(unlist(lapply(needed, `[[`, "columns")), names(newdata))
  if (length(absent) > 0) {
    refuse("newdata has no column ", toString(absent), kind = "data", column = absent[1])
  }
  values <- lapply(needed, function(own) eval(own$learned, newdata, own$env))
  as_columns(values, nrow(newdata))
}

# A square matrix's rows are the areas that its names give, or else the areas in their order.
pairs_in_matrix <- function(graph, areas) {
  labels <- rownames(graph)
  if (is.null(labels)) {
    labels <- levels(as.factor(areas))
  }
  if (length(labels) != nrow(graph)) {
    if (!all(areas %in% c(NA, seq_len(nrow(graph))))) {
      refuse(
        "the graph has ",
        nrow(graph),
        " rows, and the data ",
        length(labels),
        " areas; name its rows by their areas",
        kind = "graph"
      )
    }
    labels <- seq_len(nrow(graph))
  }
  ends <- if (is.matrix(graph)) which(graph != 0, TRUE) else Matrix::which(graph != 0, TRUE)
  ends <- ends[ends[, 1] != ends[, 2], , drop = FALSE]
  data.frame(from = labels[ends[, 1]], to = labels[ends[, 2]])
}

graph_columns <- function(graph, translated) {
  if (is.null(graph)) {
    return(NULL)
  }
  if (!is.data.frame(graph) && NCOL(graph) > 2 && NROW(graph) == NCOL(graph)) {
    name <- sub(".*bym2\\((\\w+ = )?(`([^`]*)`|([^,)]*)).*", "\\3\\4", translated$text)
    graph <- pairs_in_matrix(graph, translated$variables[[name]]$value)
  }
  if (NCOL(graph) != 2) {
    refuse("a graph is two columns of neighbouring areas, or a square matrix", kind = "graph")
  }
  as_columns(as.list(as.data.frame(graph)), NROW(graph))
}
