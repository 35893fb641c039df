// A map whose effects sum to zero by a soft constraint: a sparse Hessian plus rank one.
data { int n; int m; array[m] int a; array[m] int b; vector[n] exposure; array[n] int y; }
parameters { real level; vector<lower=0>[2] sd; vector[n] smooth; vector[n] rough; }
model {
  target += -dot_self(smooth[a] - smooth[b]) / 2;
  sum(smooth) ~ normal(0, 0.001 * n); rough ~ std_normal(); level ~ normal(0, 10); sd ~ normal(0, 1);
  y ~ poisson_log(log(exposure) + level + sd[1] * smooth + sd[2] * rough);
}
