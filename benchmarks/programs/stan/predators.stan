// Lotka and Volterra's equations. Wrong periods are local modes.
functions {
  vector change(real t, vector y, vector rate) {
    return [(rate[1] - rate[2] * y[2]) * y[1], (rate[4] * y[1] - rate[3]) * y[2]]';
  }
}
data { int n; array[n] real year; array[n] vector[2] y; }
parameters { vector<lower=0>[4] rate; vector<lower=0>[2] first; vector<lower=0>[2] sd; }
model {
  array[n] vector[2] path = ode_rk45_tol(change, first, 0, year, 1e-5, 1e-4, 500, rate);
  for (t in 1:n) y[t] ~ lognormal(log(path[t]), sd);
  rate ~ lognormal(-0.3, 0.5);
  first ~ lognormal(0, 1);
  sd ~ lognormal(-1, 1);
}
