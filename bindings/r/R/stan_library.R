# From a Stan program and its data to a library and the text that it reads.

needs <- function(package, what) {
  if (!requireNamespace(package, quietly = TRUE)) {
    refuse(what, " needs ", package, "; run install.packages(\"", package, "\")", kind = "model")
  }
}

# The libraries of this R session, by their programs.
compiled <- new.env()

# rstan's flags for the compiler and the linker. It names a folder "" if it does without a package.
stan_makevars <- function() {
  flags <- inline::getPlugin("rstan")$env
  c(
    "CXX_STD = CXX17",
    paste("PKG_CPPFLAGS =", gsub("-I\"\"", "", flags$PKG_CPPFLAGS, fixed = TRUE), "-DSTAN_THREADS"),
    paste("PKG_LIBS =", flags$PKG_LIBS),
    "all: $(SHLIB)",
    "# Hidden, so that its tapes are not shared with another program's.",
    "$(OBJECTS): ALL_CXXFLAGS += $(CXX_VISIBILITY) -g0 -w"
  )
}

# rstan's flags fail to say this where RcppParallel was built elsewhere, as on conda-forge.
which_tbb <- c("#if __has_include(<tbb/version.h>)", "#define TBB_INTERFACE_NEW 1", "#endif")

refuse_to_compile <- function(log) {
  if (any(grepl("error: .?boost/", log))) {
    refuse("rstan cannot find Boost; run install.packages(\"BH\")", kind = "model")
  }
  said <- c(utils::head(grep("error", log, value = TRUE)), utils::tail(log, 2))
  refuse("the program did not compile:\n", paste(unique(said), collapse = "\n"), kind = "model")
}

# rstan translates the program. None of its samplers is compiled, which halves the wait.
compiled_library <- function(code, progress, folders = getwd()) {
  needs("rstan", "a Stan program")
  translated <- tryCatch(
    rstan::stanc(
      model_code = code, model_name = "program", obfuscate_model_name = FALSE, isystem = folders
    )$cppcode,
    error = function(error) refuse("Stan could not read the program: ", conditionMessage(error))
  )
  known <- match(translated, compiled$programs)
  if (!is.na(known) && file.exists(compiled$libraries[known])) {
    return(compiled$libraries[known])
  }
  if (progress) {
    message("Compiling the Stan program")
  }
  folder <- tempfile("stan")
  dir.create(folder)
  before <- setwd(folder)
  on.exit(setwd(before))
  interface <- readLines(system.file("stan", "interface.cpp", package = "fmala"))
  writeLines(c(which_tbb, translated, interface), "model.cpp")
  writeLines(stan_makevars(), "Makevars")
  status <- system2(file.path(R.home("bin"), "R"), "CMD SHLIB model.cpp", "log", "log")
  if (status != 0) {
    refuse_to_compile(readLines("log"))
  }
  compiled$programs <- c(translated, compiled$programs)
  compiled$libraries <- c(paste0(folder, "/model", .Platform$dynlib.ext), compiled$libraries)
  compiled$libraries[1]
}

check_numbers <- function(value, name) {
  if (!is.numeric(value) && !is.logical(value) && !is.factor(value)) {
    refuse(name, " must be numbers, and is of the class ", class(value)[1], kind = "data")
  }
  if (anyNA(value) && !all(is.nan(value[is.na(value)]))) {
    refuse(name, " has missing values, which Stan does not allow", kind = "data")
  }
}

# Numbers, with dimensions unless there is only one number. A list is the first of the dimensions.
as_stan_array <- function(value, name) {
  if (is.data.frame(value)) {
    value <- data.matrix(value)
  }
  if (is.list(value)) {
    return(array_of_parts(value, name))
  }
  check_numbers(value, name)
  shape <- if (is.null(dim(value)) && length(value) != 1) length(value) else dim(value)
  `dim<-`(as.double(value), unname(shape))
}

array_of_parts <- function(parts, name) {
  # JSON has no word for what is not finite, so Stan's has text.
  parts <- lapply(parts, function(own) as_stan_array(json_number(own), name))
  shapes <- unique(lapply(parts, dim))
  if (length(shapes) > 1) {
    refuse("the parts of ", name, " differ in size", kind = "data")
  }
  by_part <- matrix(as.double(unlist(parts)), length(parts), byrow = TRUE)
  array(by_part, c(length(parts), unlist(shapes)))
}

json_number <- function(value) {
  is_word <- is.character(value) && all(grepl("^([+-]?inf(inity)?|nan)$", tolower(value)))
  if (is_word) as.double(value) else value
}

# Of a named list, or of a JSON file.
stan_values <- function(values) {
  if (is.character(values) && length(values) == 1) {
    needs("jsonlite", "a JSON file")
    if (!file.exists(values)) {
      refuse("cannot read '", values, "'", kind = "file")
    }
    values <- lapply(suppressWarnings(jsonlite::read_json(values)), json_number)
  }
  if (!is.null(values) && !is.list(values) || sum(nzchar(names(values))) < length(values)) {
    refuse("Stan's values are a list in which each has a name, or a JSON file", kind = "data")
  }
  Map(as_stan_array, as.list(values), as.character(names(values)))
}

# Each is exact, and has a decimal point unless Stan's int could hold it.
number_texts <- function(numbers) {
  is_int <- !is.na(numbers) & abs(numbers) <= .Machine$integer.max & numbers == round(numbers)
  sprintf(c("%.16e", "%.0f")[1 + is_int], numbers)
}

dump_text <- function(values) {
  texts <- vapply(stan_values(values), function(own) {
    numbers <- paste(number_texts(own), collapse = ",")
    if (is.null(dim(own))) {
      return(numbers)
    }
    numbers <- if (length(own) == 0) "integer(0)" else paste0("c(", numbers, ")")
    paste0("structure(", numbers, ", .Dim = c(", paste(dim(own), collapse = ","), "))")
  }, "")
  paste0("\"", names(texts), "\" <- ", texts, "\n", collapse = "", recycle0 = TRUE)
}
