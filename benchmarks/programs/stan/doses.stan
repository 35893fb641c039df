// Absorption and elimination of one dose, with rates that vary by subject.
data { int n; int subjects; array[n] int subject; vector[n] hour; vector[n] y; }
parameters { vector[3] typical; vector<lower=0>[3] between; matrix[subjects, 3] z; real<lower=0> sd; }
model {
  vector[n] out = exp(typical[1] + between[1] * z[subject, 1]);
  vector[n] gap = exp(typical[2] + between[2] * z[subject, 2]);
  vector[n] height = typical[3] + between[3] * z[subject, 3];
  y ~ lognormal(height - out .* hour + log1m_exp(-gap .* hour), sd);
  to_vector(z) ~ std_normal();
  typical ~ normal([-2, 0, 2]', 1);
  between ~ normal(0, 0.5);
  sd ~ normal(0, 0.5);
}
