# The library is built for the processor that installs it, and a cluster may have older ones.
.onLoad <- function(libname, pkgname) {
  needed <- scan(system.file("features", package = pkgname), "", quiet = TRUE)
  if (length(needed) > 0) {
    flags <- grep("^flags", readLines("/proc/cpuinfo", n = 50), value = TRUE)
    lacking <- setdiff(needed, unlist(strsplit(flags, " ")))
    if (length(lacking) > 0) {
      stop(
        "fmala was built for a processor with ",
        toString(lacking),
        ", which this one lacks. ",
        "Install it again here, or anywhere with FMALA_INSTRUCTION_SET=baseline."
      )
    }
  }
  library.dynam(pkgname, pkgname, libname)
  # marginaleffects takes only the classes that it is told of.
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, "fmala"))
}
