// A closed population whose animals differ in how often they are caught, with data augmentation.
data { int caught; int n; int nights; array[caught] int y; }
parameters { real<lower=0, upper=1> present; real level; real<lower=0> sd; vector[n] z; }
model {
  vector[n] odds = level + sd * z;
  y ~ binomial_logit(nights, odds[:caught]);
  target += caught * log(present);
  target += sum(log(1 - present + present * exp(-nights * log1p_exp(odds[caught + 1:]))));
  z ~ std_normal();
  level ~ normal(0, 1.5);
  sd ~ normal(0, 1);
}
