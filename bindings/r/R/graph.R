# The argument `graph`, as the core takes it: a list of `pairs` or of a `matrix`.

adjacency_of <- function(graph) {
  if (is.data.frame(graph)) {
    graph <- as.matrix(graph)
  }
  if (is.character(graph)) {
    refuse("a matrix of neighbours holds 1 and 0, and not text", kind = "graph")
  }
  find <- if (is.matrix(graph)) which else Matrix::which
  ends <- find(graph != 0 | is.na(graph), TRUE)
  list(
    shape = dim(graph),
    rows = ends[, 1] - 1,
    columns = ends[, 2] - 1,
    values = as.double(graph[ends]),
    row_names = enc2utf8(as.character(rownames(graph))),
    column_names = enc2utf8(as.character(colnames(graph)))
  )
}

as_graph <- function(graph) {
  if (is.null(graph) || inherits(graph, "fmala_graph")) {
    return(graph)
  }
  if (length(dim(graph)) != 2 || ncol(graph) < 2) {
    refuse("a graph is two columns of neighbouring areas, or a square matrix", kind = "graph")
  }
  names_areas <- !is.null(rownames(graph)) && identical(rownames(graph), colnames(graph))
  own <- if (ncol(graph) > 2 || names_areas || inherits(graph, "Matrix")) {
    list(matrix = adjacency_of(graph))
  } else {
    list(pairs = as_columns(as.list(as.data.frame(graph)), nrow(graph)))
  }
  structure(own, class = "fmala_graph")
}

# A matrix without names has a row for each area of the whole table, in the order of factor().
columns_with_every_area <- function(graph, values, rows) {
  if (!is.null(graph$matrix)) {
    as_columns(lapply(values, function(own) if (is.character(own)) factor(own) else own), rows)
  }
}
