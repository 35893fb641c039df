// Bradley and Terry's paired comparisons, centred.
data { int n; int teams; array[n] int home; array[n] int away; array[n] int y; }
parameters { real advantage; real<lower=0> sd; vector[teams] skill; }
model {
  y ~ bernoulli_logit(advantage + skill[home] - skill[away]);
  skill ~ normal(0, sd);
  advantage ~ normal(0, 1);
  sd ~ normal(0, 1);
}
