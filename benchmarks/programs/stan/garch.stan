// GARCH(1, 1) returns with Student's t shocks.
data { int n; vector[n] y; }
parameters {
  real level;
  real<lower=0> base;
  real<lower=0, upper=1> shock;
  real<lower=0, upper=1 - shock> memory;
  real<lower=2> nu;
}
model {
  vector[n] spread;
  spread[1] = 1;
  for (t in 2:n) spread[t] = base + shock * square(y[t - 1] - level) + memory * spread[t - 1];
  y ~ student_t(nu, level, sqrt(spread));
  base ~ normal(0, 1);
  nu ~ gamma(2, 0.1);
}
