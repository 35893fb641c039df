// A funnel with a dense Hessian.
data { int n; array[n] int y; }
parameters { real level; real<lower=0> sd; vector[n] u; }
model { level ~ normal(0, 2); sd ~ normal(0, 1); u ~ normal(0, sd); y ~ binomial_logit(40, level + u - mean(u)); }
