# Writes posterior.csv: what R's posterior package says of the series that
# diagnostics/convergence_test.cpp also builds.   Rscript posterior.R > posterior.csv
series <- function(n, chains, phi, drift, grid) {
  state <- 1
  draws <- matrix(0, n, chains)
  for (k in seq_len(chains)) {
    x <- 0
    for (i in seq_len(n)) {
      state <- (state * 16807) %% 2147483647
      x <- phi * x + state / 2147483647 - 0.5
      draws[i, k] <- x + drift * k
    }
  }
  if (grid > 0) floor(draws / grid) else draws
}

cases <- rbind(c(1000, 4, 0, 0, 0), c(1001, 3, 0.9, 0, 0), c(500, 4, -0.8, 0, 0),
               c(2000, 2, 0.5, 0.5, 0), c(400, 1, 0.7, 0, 0), c(600, 4, 0.6, 0, 0.25),
               c(9, 2, 0.1, 0, 0), c(3000, 2, 0.999, 0, 0))
cat("n,chains,phi,drift,grid,mean,sd,mcse_mean,q05,median,q95,ess_bulk,ess_tail,rhat\n")
for (row in seq_len(nrow(cases))) {
  x <- do.call(series, as.list(cases[row, ]))
  values <- suppressWarnings(c(mean(x), sd(x), posterior::mcse_mean(x),
                               quantile(x, c(0.05, 0.5, 0.95)),
                               posterior::ess_bulk(x), posterior::ess_tail(x), posterior::rhat(x)))
  cat(paste(c(cases[row, ], sprintf("%.15g", values)), collapse = ","), "\n", sep = "")
}
