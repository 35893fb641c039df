// rating ~ service + (1 | student) + (1 | lecturer) + (1 | department)
#include common.stan
data {
#include data.stan
  vector[N] y;
  int J, L, M;
  array[N] int student, lecturer, department;
}
transformed data {
  array[L] int home;  // each lecturer is in one department
  home[lecturer] = department;
}
parameters {
  real a;
  vector[K] b;
  vector<lower=0>[4] sds;
  vector[J] u;
  vector[L] v;
  vector[M] w;
}
model {
  vector[L] taught = (a + scaled(w, sds[4], centred[3]))[home] + scaled(v, sds[3], centred[2]);
  b ~ joint(a - c, correlations, N, s);
  sds ~ exponential(1 / s);
  u ~ effects(sds[2], centred[1]);
  v ~ effects(sds[3], centred[2]);
  w ~ effects(sds[4], centred[3]);
  y ~ normal_id_glm(X, scaled(u, sds[2], centred[1])[student] + taught[lecturer], b, sds[1]);
}
generated quantities {
  vector[K + 5] watched = append_row(coefficients(a, b, x_means, x_sds), sds);
}
