// Beyond |carry| = 1 the recursion explodes, and the log density is near -1e60.
data { int n; vector[n] y; }
parameters { real level; real carry; real<lower=0> sd; }
model {
  real shock = 0;
  for (t in 1:n) { shock = y[t] - level - carry * shock; shock ~ normal(0, sd); }
  level ~ normal(0, 5); carry ~ normal(0, 2); sd ~ exponential(1);
}
