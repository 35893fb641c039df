// The means, sds and correlations of six measurements.
data { int n; int k; array[n] vector[k] y; }
parameters { vector[k] level; vector<lower=0>[k] sd; cholesky_factor_corr[k] root; }
model {
  y ~ multi_normal_cholesky(level, diag_pre_multiply(sd, root));
  level ~ normal(0, 10);
  sd ~ normal(0, 5);
  root ~ lkj_corr_cholesky(2);
}
