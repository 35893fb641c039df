// One factor, with each person's score as an unknown.
data { int n; int k; matrix[n, k] y; }
parameters { vector[n] score; vector[k] level; vector<lower=0>[k] loading; vector<lower=0>[k] sd; }
model {
  for (j in 1:k) y[, j] ~ normal(level[j] + loading[j] * score, sd[j]);
  score ~ std_normal();
  level ~ normal(0, 5);
  loading ~ lognormal(0, 1);
  sd ~ normal(0, 2);
}
