# The objects that gr() names, as the core's frames.

branches_of <- function(tree) {
  if (is.null(tree$edge.length)) {
    refuse("the tree has no branch lengths; ape::compute.brlen() gives it some", kind = "data")
  }
  nodes <- c(tree$tip.label, paste("node", seq_len(tree$Nnode)))
  list(parent = nodes[tree$edge[, 1]], child = nodes[tree$edge[, 2]], length = tree$edge.length)
}

# With its columns in the order of its rows, if both are named.
entries_of <- function(matrix, name) {
  names <- if (is.null(rownames(matrix))) colnames(matrix) else rownames(matrix)
  if (nrow(matrix) != ncol(matrix) || is.null(names)) {
    refuse("data2$", name, " must be square, with the levels as its rows' names", kind = "data")
  }
  if (!is.null(colnames(matrix)) && any(colnames(matrix) %in% names)) {
    if (!setequal(colnames(matrix), names)) {
      refuse("data2$", name, " names other levels in its columns than in its rows", kind = "data")
    }
    matrix <- matrix[, match(names, colnames(matrix)), drop = FALSE]
  }
  if (is.matrix(matrix)) {
    return(list(level = names, entries = matrix))
  }
  at <- Matrix::which(matrix != 0, arr.ind = TRUE)
  list(row = names[at[, 1]], column = names[at[, 2]], value = matrix[at])
}

object_columns <- function(object, name) {
  values <- if (inherits(object, "phylo")) {
    branches_of(object)
  } else if (is.character(object) && length(object) == 1) {
    list(tree = if (file.exists(object)) paste(readLines(object), collapse = "\n") else object)
  } else if (is_matrix_of_levels(object)) {
    entries_of(if (is.data.frame(object)) as.matrix(object) else object, name)
  } else if (length(dim(object)) == 2) {
    Filter(is.atomic, as.list(as.data.frame(object)))
  } else {
    refuse("data2$", name, " must be a matrix, a pedigree or a tree", kind = "data")
  }
  as_columns(values, NROW(values[[1]]))
}

# A pedigree may be a matrix of numbers too, but has three columns.
is_matrix_of_levels <- function(object) {
  is_square <- length(dim(object)) == 2 && nrow(object) == ncol(object)
  inherits(object, "Matrix") ||
    is_square && is.numeric(as.matrix(object)) ||
    is.matrix(object) && ncol(object) != 3
}

as_data2 <- function(data2) {
  if (inherits(data2, "fmala_data2")) {
    return(data2)
  }
  if (is.object(data2) || sum(nzchar(unique(names(data2)))) < length(data2)) {
    refuse("data2 is a list in which each has a name, as in list(A = A)", kind = "data")
  }
  structure(Map(object_columns, as.list(data2), as.character(names(data2))), class = "fmala_data2")
}
