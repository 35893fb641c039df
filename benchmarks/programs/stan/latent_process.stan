// Counts whose log rate is a Gaussian process, non-centred.
data { int n; array[n] real x; array[n] int y; }
parameters { real level; real<lower=0> reach; real<lower=0> height; vector[n] z; }
model {
  matrix[n, n] root = cholesky_decompose(add_diag(gp_exp_quad_cov(x, height, reach), 1e-6));
  y ~ poisson_log(level + root * z);
  z ~ std_normal();
  level ~ normal(0, 2);
  reach ~ inv_gamma(8, 14);
  height ~ normal(0, 1);
}
