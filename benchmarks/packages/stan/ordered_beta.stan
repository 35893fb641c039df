data {
  int N, K;
  matrix[N, K] X;
  vector[N] y;
}
parameters { real Intercept; vector[K] b; real cut_zero; real<lower=0> cut_gap, phi; }
model {
  vector[N] eta = Intercept + X * b;
  for (i in 1:N) {
    1 + (y[i] > 0) + (y[i] == 1) ~ ordered_logistic(eta[i], [cut_zero, cut_zero + cut_gap]');
    if (y[i] > 0 && y[i] < 1) y[i] ~ beta_proportion(inv_logit(eta[i]), phi);
  }
  append_row(append_row(Intercept, b), cut_zero) ~ normal(0, 5);
  cut_gap ~ normal(0, 5 * sqrt2());
  phi ~ gamma(2, 0.1);
}
