// A Poisson number of gamma amounts, of which there are at most J.
data {
  int N, K, J;
  matrix[N, K] X;
  vector[N] y;
}
parameters { real Intercept; vector[K] b; real<lower=0> cv; real<lower=1.01, upper=2> power; }
model {
  vector[N] mu = exp(Intercept + X * b);
  vector[N] rate = (mu / mean(y)) ^ (2 - power) / ((2 - power) * square(cv));
  real each = (2 - power) / (power - 1);
  vector[J] events = linspaced_vector(J, 1, J);
  vector[J] divisor = lgamma(events + 1) + lgamma(events * each);
  for (i in 1:N) {
    real amount = y[i] * rate[i] * each / mu[i];
    target += -rate[i] - amount;
    if (y[i] > 0) target += log_sum_exp(events * (log(rate[i]) + each * log(amount)) - divisor);
  }
  append_row(Intercept, b) ~ normal(0, 5);
  cv ~ exponential(1);
}
