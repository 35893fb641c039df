// killed ~ law + rw1(t) + seasonal(t, 12), each in the eigenvectors of its structure matrix
#include common.stan
data {
#include data.stan
  array[N] int y;
  matrix[N, N - 1] walk;  // scaled so that standard normal weights give the prior with sd 1
  matrix[N, N - 11] season;
  matrix[N, 11] cycle;  // the flat directions
}
transformed data {
  matrix[N, K + 2 * N - 1] design = append_col(append_col(X, cycle), append_col(walk, season));
}
parameters {
  real a;
  vector[K] b;
  vector<lower=0>[2] sds;
  vector[11] free;
  vector[N - 1] u;
  vector[N - 11] v;
}
model {
  b ~ joint(a - c, correlations, N, s);
  sds ~ exponential(1);
  u ~ effects(sds[1], centred[1]);
  v ~ effects(sds[2], centred[2]);
  y ~ poisson_log_glm(design, a, append_row(append_row(b, free),
                      append_row(scaled(u, sds[1], centred[1]), scaled(v, sds[2], centred[2]))));
}
generated quantities {
  vector[K + 3] watched = append_row(coefficients(a, b, x_means, x_sds), sds);
}
