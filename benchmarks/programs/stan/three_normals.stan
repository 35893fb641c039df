// A mixture of three normals with ordered means.
data { int n; vector[n] y; }
parameters { ordered[3] centre; vector<lower=0>[3] sd; simplex[3] share; }
model {
  vector[n] density = rep_vector(1e-300, n);
  for (k in 1:3) density += share[k] * exp(-square((y - centre[k]) / sd[k]) / 2) / sd[k];
  target += sum(log(density));
  centre ~ normal(0, 5);
  sd ~ lognormal(0, 0.5);
  share ~ dirichlet([3, 3, 3]');
}
