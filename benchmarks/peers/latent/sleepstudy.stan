// reaction ~ days + (1 + days | subject)
#include common.stan
data {
#include data.stan
  vector[N] y;
  int J;
  array[N] int subject;
}
transformed data {
  vector[N] days = x_means[1] + x_sds[1] * X[:, 1];
}
parameters {
  real a;
  vector[K] b;
  vector<lower=0>[3] sds;  // in units of s
  real<lower=-1, upper=1> cor;
  vector[J] first, second;
}
model {
  real sd_level = s * sds[2];
  real sd_slope = s * sds[3] / x_sds[1];
  real rest = sqrt(1 - square(cor));
  vector[J] level, slope;
  if (centred[1]) {
    level = s * first;
    slope = s / x_sds[1] * second;
    first ~ normal(0, sds[2]);
    second ~ normal(cor * sds[3] / sds[2] * first, rest * sds[3]);
  } else {
    level = sd_level * first;
    slope = sd_slope * cor * first + sd_slope * rest * second;
    first ~ std_normal();
    second ~ std_normal();
  }
  b ~ joint(a, correlations, N, 1);
  sds ~ exponential(1);
  y ~ normal_id_glm(X, (c + s * a) + level[subject] + slope[subject] .* days, s * b, s * sds[1]);
}
generated quantities {
  vector[K + 5] watched = append_row(coefficients(c + s * a, s * b, x_means, x_sds),
                                     [s * sds[1], s * sds[2], s * sds[3] / x_sds[1], cor]');
}
