// y ~ x + (1 | first) + (1 | second)
#include common.stan
data {
#include data.stan
  array[N] int y;
  int J, L;
  array[N] int first, second;
}
parameters {
  real a;
  vector[K] b;
  vector<lower=0>[2] sds;
  vector[J] u;
  vector[L] v;
}
model {
  b ~ joint(a - c, correlations, N, s);
  sds ~ exponential(1);
  u ~ effects(sds[1], centred[1]);
  v ~ effects(sds[2], centred[2]);
  y ~ bernoulli_logit_glm(X, (a + scaled(u, sds[1], centred[1]))[first] + scaled(v, sds[2], centred[2])[second], b);
}
generated quantities {
  vector[K + 3] watched = append_row(coefficients(a, b, x_means, x_sds), sds);
}
