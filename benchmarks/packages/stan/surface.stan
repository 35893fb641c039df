// A tensor product, along the eigenvectors of its two penalties. Its weights are integrated out,
// since with them the trajectories diverge.
data {
  int N, K, J;
  matrix[N, K] X;
  matrix[N, J] Z;
  matrix[J, 2] roughness;
  vector[N] y;
}
parameters { real Intercept; vector[K] b;  vector<lower=0>[2] sds; real<lower=0> sigma; }
model {
  matrix[N, N] spread = tcrossprod(diag_post_multiply(Z, inv_sqrt(roughness * inv_square(sds))));
  y ~ multi_normal(Intercept + X * b, add_diag(spread, square(sigma)));
  append_row(append_row(Intercept, b), append_row(sds, sigma)) ~ normal(0, 5);
}
