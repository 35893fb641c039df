// A random walk seen through noise, integrated out by Kalman's filter.
data { int n; vector[n] y; }
parameters { real drift; vector<lower=0>[2] sd; }
model {
  real level = 0;
  real spread = 100;
  for (t in 1:n) {
    real total = spread + square(sd[1]);
    y[t] ~ normal(level, sqrt(total));
    level += drift + spread / total * (y[t] - level);
    spread += square(sd[2]) - square(spread) / total;
  }
  drift ~ normal(0, 1);
  sd ~ normal(0, 2);
}
