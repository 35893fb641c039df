# One chain of Stan's NUTS:  Rscript stan.R PROGRAM CACHE [DATA WARMUP DRAWS SEED OUTPUT]
# With no data it only compiles. The output's first line holds the two times.
suppressMessages(library(rstan))
args <- commandArgs(TRUE)
if (!file.exists(args[2])) {
  flags <- tempfile()
  # The alignment must stay that of the installed rstan, which frees what this code allocates.
  options <- " = -O3 -march=native -g0 -w -DEIGEN_MAX_ALIGN_BYTES=16 -DEIGEN_MALLOC_ALREADY_ALIGNED=1"
  writeLines(paste0(c("CXX14FLAGS", "CXX17FLAGS"), options), flags)
  Sys.setenv(R_MAKEVARS_USER = flags)
  # Debian's BH package ships no headers.
  boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
  saveRDS(stan_model(args[1], boost_lib = boost), args[2])
}
if (length(args) == 2) {
  cat("rstan", format(packageVersion("rstan")))
  quit()
}
data <- dget(args[3])
warmup <- as.integer(args[4])
# The non-centred and whitened scales are already right, and a short warm-up would only add noise
# to them; the other models learn a diagonal metric.
metric <- if (data$kind %in% c(2, 3)) "diag_e" else "unit_e"
fit <- suppressWarnings(sampling(readRDS(args[2]), data, chains = 1, warmup = warmup,
                                 iter = warmup + as.integer(args[5]), seed = as.integer(args[6]),
                                 refresh = 0, pars = "watched", init_r = 1, control = list(metric = metric)))
cat(get_elapsed_time(fit), "\n", file = args[7])
write.table(as.matrix(fit, "watched"), args[7], append = TRUE, row.names = FALSE, col.names = FALSE)
