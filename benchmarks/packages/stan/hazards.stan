// Cox's model, whose baseline is a mixture of the given splines.
data {
  int N, K, J;
  matrix[N, K] X;
  matrix[N, J] hazard, exposure;
  vector[N] event;
}
parameters { real Intercept; vector[K] b; simplex[J] weights; }
model {
  vector[N] eta = Intercept + X * b;
  target += dot_product(event, eta + log(hazard * weights)) - dot_product(exp(eta), exposure * weights);
  append_row(Intercept, b) ~ normal(0, 5);
}
