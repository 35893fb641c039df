// A logistic curve, whose parameters are far from where a sampler starts.
data { int n; vector[n] age; vector[n] y; }
parameters { real<lower=0> limit; real middle; real<lower=0> width; real<lower=0> sd; }
model {
  y ~ normal(limit * inv_logit((age - middle) / width), sd);
  limit ~ normal(0, 500);
  middle ~ normal(50, 50);
  width ~ normal(0, 50);
  sd ~ normal(0, 50);
}
