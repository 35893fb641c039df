# The first release of this package kept the data's chosen rows alone, and left the rest in the
# workspace. What is found there now counts only where it gives the columns that were fitted.

inputs_of_first_format <- function(fit) {
  rows <- of_fit(fit, "rows")
  columns <- as.list(fit$data)
  constants <- empty_workspace()
  lost <- character() # which new rows must bring
  for (variable in names(fit$variables)) {
    own <- fit$variables[[variable]]
    if (is.name(own$expression) && length(own$columns) == 0) {
      columns[[as.character(own$expression)]] <- fitted_values(fit, variable)
    }
    for (name in setdiff(unlist(names_in(own$expression)), own$columns)) {
      found <- get0(name, own$env)
      if (!is.null(found) && NROW(found) < rows) {
        assign(name, found, constants)
      } else {
        lost <- c(lost, name)
      }
    }
  }
  left <- c(all.vars(fit$formula[[2]]), all.vars(fit$call$weights))
  list(
    table = as_table(columns, if (is.data.frame(fit$data)) rownames(fit$data) else seq_len(rows)),
    constants = constants,
    lost = setdiff(lost, names(columns)),
    dot = setdiff(names(fit$data), left),
    arguments = list(family = fit$family, subset = fit$call$subset),
    is_share = !is.null(fit$call$weights),
    is_first_format = TRUE
  )
}
