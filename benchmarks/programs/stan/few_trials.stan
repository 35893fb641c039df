// A meta-analysis, centred, whose few studies hardly determine their sd: a funnel.
data { int n; vector[n] y; vector[n] error; }
parameters { real level; real<lower=0> sd; vector[n] effect; }
model {
  y ~ normal(effect, error);
  effect ~ normal(level, sd);
  level ~ normal(0, 5);
  sd ~ normal(0, 2);
}
