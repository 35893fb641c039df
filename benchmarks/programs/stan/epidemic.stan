// Counts of the infected, from the differential equations of an SIR model.
functions {
  vector change(real t, vector y, real contact, real recovery) {
    return [-contact * y[1] * y[2], contact * y[1] * y[2] - recovery * y[2]]';
  }
}
data { int n; array[n] real day; array[n] int y; }
parameters { real<lower=0> contact; real<lower=0> recovery; real<lower=0, upper=1> seeded; real<lower=0> noise; }
model {
  array[n] vector[2] path = ode_rk45(change, [1 - seeded, seeded]', 0, day, contact, recovery);
  for (t in 1:n) y[t] ~ neg_binomial_2(1000 * abs(path[t, 2]) + 0.01, 1 / noise);
  contact ~ lognormal(0, 1);
  recovery ~ lognormal(-1, 1);
  seeded ~ beta(1, 100);
  noise ~ exponential(5);
}
