// A damped wave. Far from the true rate are modes with no mass.
data { int n; vector[n] time; vector[n] y; }
parameters { real<lower=0> rate; real<lower=0> decay; real height; real<lower=0> sd; }
model { rate ~ lognormal(0, 1); decay ~ exponential(2); height ~ normal(0, 3); sd ~ exponential(1);
        y ~ normal(height * exp(-decay * time) .* cos(rate * time), sd); }
