// Two-parameter logistic item response, with over a thousand unknowns.
data { int n; int people; int items; array[n] int person; array[n] int item; array[n] int y; }
parameters { vector[people] ability; vector[items] difficulty; vector<lower=0>[items] steepness; vector<lower=0>[2] sd; }
model {
  y ~ bernoulli_logit(steepness[item] .* (ability[person] - difficulty[item]));
  ability ~ std_normal();
  difficulty ~ normal(0, sd[1]);
  steepness ~ lognormal(0, sd[2]);
  sd ~ normal(0, 1);
}
