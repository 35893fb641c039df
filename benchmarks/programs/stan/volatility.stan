// Stochastic volatility, centred, with over a thousand unknowns.
data { int n; vector[n] y; }
parameters { real level; real<lower=-1, upper=1> memory; real<lower=0> sd; vector[n] h; }
model {
  h[1] ~ normal(level, sd / sqrt(1 - square(memory)));
  h[2:] ~ normal(level + memory * (h[:n - 1] - level), sd);
  y ~ normal(0, exp(h / 2));
  level ~ normal(0, 10);
  (memory + 1) / 2 ~ beta(20, 1.5);
  sd ~ normal(0, 1);
}
