// Generalised extreme values, whose support depends on the parameters.
data { int n; vector[n] y; }
parameters { real location; real<lower=0> scale; real shape; }
model {
  vector[n] logs = log1p(shape * (y - location) / scale);
  target += -n * log(scale) - (1 + 1 / shape) * sum(logs) - sum(exp(-logs / shape));
  location ~ normal(0, 10);
  scale ~ normal(0, 5);
  shape ~ normal(0, 0.5);
}
