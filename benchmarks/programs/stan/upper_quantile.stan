// A 90% quantile by the asymmetric Laplace density, which has a kink at each row.
data { int n; int k; matrix[n, k] x; vector[n] y; }
parameters { vector[k] beta; real<lower=0> scale; }
model {
  vector[n] residual = (y - x * beta) / scale;
  target += -n * log(scale) - sum(abs(residual) + 0.8 * residual) / 2;
  beta ~ normal(0, 10);
  scale ~ normal(0, 2);
}
