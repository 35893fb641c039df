// counts ~ predictors + offset + bym2(area), for scotland_lip and nyc_traffic: a connected map
#include common.stan
data {
#include data.stan
  array[N] int y;
  vector[N] log_exposure;
  int E;
  array[E] int from, to;
  real scaling;
}
transformed data {
  vector[N - 1] k = linspaced_vector(N - 1, 1, N - 1);
  vector[N - 1] lengths = inv_sqrt(k .* (k + 1));
}
parameters {
  real a;
  vector[K] b;
  real<lower=0> sigma;
  real<lower=0, upper=1> mix;
  vector[N - 1] raw;
  vector[N] v;
}
model {
  // Helmert's orthonormal basis of the vectors that sum to zero.
  vector[N - 1] w = raw .* lengths;
  vector[N] u = append_row(reverse(cumulative_sum(reverse(w))), 0) - append_row(0, k .* w);
  real smooth = sigma * sqrt(mix / scaling);
  real rough = sigma * sqrt(1 - mix);
  vector[N] eta;
  if (centred[1]) {
    v ~ normal(a + smooth * u, rough);
    eta = log_exposure + v;
  } else {
    v ~ std_normal();
    eta = (a + log_exposure) + smooth * u + rough * v;
  }
  target += -0.5 * dot_self(u[from] - u[to]);
  b ~ joint(a - c, correlations, N, s);
  sigma ~ exponential(1);
  if (K > 0) {
    y ~ poisson_log_glm(X, eta, b);
  } else {
    y ~ poisson_log(eta);
  }
}
generated quantities {
  vector[K + 3] watched = append_row(coefficients(a, b, x_means, x_sds), [sigma, mix]');
}
