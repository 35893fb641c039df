// One model of each further kind. All have coefficients; `kind` says what else.
#include common.stan
data {
#include data.stan
  int kind;  // 1 ordinal, 2 zero-inflated, 3 hurdle, 4 beta, 5 censored Weibull, 6 sigma ~, 7 smooth, 8 space with time
  vector[N] y;
  array[N] int counts;
  int S;  // rows that are 0, or censored
  array[S] int special;
  array[N - S] int usual;
  int J;
  array[J > 0 ? N : 0] int group;
  int K2;  // columns of a second predictor
  matrix[N, K2] X2;
  vector[K2] means2, sds2;
  matrix[K2, K2] correlations2;
  int M;  // directions of a smooth
  matrix[N, M] Z;
  int A, T, E;  // areas, which are the faster index of the rows; times; edges
  array[E] int from, to;
  real scaling;
}
transformed data {
  int C = kind == 1 ? max(counts) - 1 : 0, D = kind == 3 || kind == 4 || kind == 5 || kind == 7;
  int P = K2 > 0, V = J > 0 || M > 0 || A > 0;
  array[N] int is_special = zeros_int_array(N);
  is_special[special] = ones_int_array(S);
  vector[N] log_y = log(fmax(y, 1e-300));
  vector[max(A - 1, 0)] k = linspaced_vector(max(A - 1, 0), 1, max(A - 1, 1));
  vector[max(A - 1, 0)] lengths = inv_sqrt(k .* (k + 1));
}
parameters {
  vector[C == 0] a;
  vector[K] b;
  vector[P] a2;
  vector[K2] b2;
  ordered[C] thresholds;
  vector<lower=0>[D] spread;
  vector<lower=0>[V] sd_;
  vector[J + M] u;
  vector<lower=0, upper=1>[A > 0] mix;
  vector<lower=-1, upper=1>[A > 0] phi;
  matrix[max(A - 1, 0), T] raw;
  matrix[A, T] v;
}
model {
  real level = C == 0 ? c + s * a[1] : 0;
  vector[N] eta = K > 0 ? level + X * (s * b) : rep_vector(level, N);
  vector[P * N] second = P ? (kind == 6 ? log(s) : 0) + a2[1] + X2 * b2 : rep_vector(0, 0);
  b ~ joint(C == 0 ? a[1] : 0, correlations, N, 1);
  if (P) b2 ~ joint(a2[1], correlations2, N, 1);
  sd_ ~ exponential(1);
  if (kind == 5) spread ~ lognormal(0, 1); else spread ~ exponential(1);
  if (J + M > 0) u ~ effects(sd_[1], centred[1]);
  if (J > 0) eta += (s * scaled(u, sd_[1], centred[1]))[group];
  if (M > 0) eta += Z * (s * scaled(u, sd_[1], centred[1]));

  if (kind == 1) {
    thresholds ~ normal(0, 5);
    counts ~ ordered_logistic(eta, thresholds);
  } else if (kind == 2) {
    target += sum(log_sum_exp(second[special], -exp(eta[special]))) - sum(log1p_exp(second));
    counts[usual] ~ poisson_log(eta[usual]);
  } else if (kind == 3) {
    real size_ = inv_square(spread[1]);
    is_special ~ bernoulli_logit(second);
    counts[usual] ~ neg_binomial_2_log(eta[usual], size_);
    target += -sum(log1m_exp(-size_ * log1p_exp(eta[usual] - log(size_))));
  } else if (kind == 4) {
    y ~ beta_proportion(inv_logit(eta), inv_square(spread[1]));
  } else if (kind == 5) {
    vector[N] z = spread[1] * (log_y - eta + lgamma(1 + inv(spread[1])));
    target += (N - S) * log(spread[1]) + sum(z[usual]) - sum(exp(z));
  } else if (kind == 6) {
    y ~ normal(eta, exp(second));
  } else if (kind == 7) {
    y ~ normal(eta, s * spread[1]);
  } else {
    real smooth = sd_[1] * sqrt(mix[1] / scaling), rough = sd_[1] * sqrt(1 - mix[1]);
    vector[A] field = zeros_vector(A), noise = zeros_vector(A);
    for (t in 1:T) {
      real fresh = t == 1 ? 1 : sqrt(1 - square(phi[1]));
      vector[A - 1] w = raw[:, t] .* lengths;  // Helmert's basis of the vectors that sum to zero
      vector[A] shock = append_row(reverse(cumulative_sum(reverse(w))), 0) - append_row(0, k .* w);
      target += -0.5 * dot_self(shock[from] - shock[to]);
      field = phi[1] * field + (fresh * smooth) * shock;
      if (centred[1]) {
        v[:, t] ~ normal(level + field + phi[1] * noise, fresh * rough);
        noise = v[:, t] - level - field;
      } else {
        v[:, t] ~ std_normal();
        noise = phi[1] * noise + (fresh * rough) * v[:, t];
      }
      counts[(t - 1) * A + 1:t * A] ~ poisson_log(centred[1] ? v[:, t] : level + field + noise);
    }
  }
}
generated quantities {
  vector[(C == 0) + K + P + K2 + C + D + V + 2 * (A > 0)] watched;
  {
    vector[K + 1] own = coefficients(C == 0 ? c + s * a[1] : 0, s * b, x_means, x_sds);
    vector[P + K2] others = P ? coefficients((kind == 6 ? log(s) : 0) + a2[1], b2, means2, sds2) : rep_vector(0, 0);
    vector[D] family = kind == 4 ? inv_square(spread) : kind == 7 ? s * spread : spread;
    watched = append_row(append_row(C == 0 ? own : append_row(own[2:], thresholds - own[1]), others),
                         append_row(append_row(family, s * sd_), append_row(mix, phi)));
  }
}
