// A Gaussian process with noise, integrated out.
data { int n; array[n] real x; vector[n] y; }
parameters { real<lower=0> reach; real<lower=0> height; real<lower=0> sd; }
model {
  y ~ multi_normal_cholesky(rep_vector(0, n),
                            cholesky_decompose(add_diag(gp_exp_quad_cov(x, height, reach), square(sd))));
  reach ~ inv_gamma(5, 8);
  height ~ normal(0, 2);
  sd ~ normal(0, 1);
}
