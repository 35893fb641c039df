// y ~ x + (x | subject) + (x | item), non-centred
#include common.stan
data {
#include data.stan
  vector[N] y;
  int J, L;
  array[N] int subject, item;
}
transformed data {
  int T = K + 1;
  matrix[N, T] Z = append_col(rep_vector(1, N), diag_post_multiply(X, x_sds) + rep_matrix(x_means', N));
  vector[T] units = s ./ append_row(1, x_sds);
  // One sparse product is quicker than indexing the effects row by row.
  vector[2 * T * N] values;
  array[2 * T * N] int columns;
  array[N + 1] int starts = linspaced_int_array(N + 1, 1, 2 * T * N + 1);
  for (i in 1:N) {
    for (t in 1:T) {
      values[{starts[i] + t - 1, starts[i] + T + t - 1}] = rep_vector(Z[i, t], 2);
      columns[starts[i] + t - 1] = (subject[i] - 1) * T + t;
      columns[starts[i] + T + t - 1] = (J + item[i] - 1) * T + t;
    }
  }
}
parameters {
  real a;
  vector[K] b;
  real<lower=0> sigma;  // in units of s
  vector<lower=0>[T] sds_u, sds_v;
  cholesky_factor_corr[T] root_u, root_v;
  matrix[T, J] u;
  matrix[T, L] v;
}
model {
  vector[T * (J + L)] effects = append_row(to_vector(diag_pre_multiply(units .* sds_u, root_u) * u),
                                           to_vector(diag_pre_multiply(units .* sds_v, root_v) * v));
  b ~ joint(a, correlations, N, 1);
  append_row(sigma, append_row(sds_u, sds_v)) ~ exponential(1);
  root_u ~ lkj_corr_cholesky(1);
  root_v ~ lkj_corr_cholesky(1);
  to_vector(u) ~ std_normal();
  to_vector(v) ~ std_normal();
  y ~ normal_id_glm(X, (c + s * a) + csr_matrix_times_vector(N, T * (J + L), values, columns, starts, effects), s * b, s * sigma);
}
generated quantities {
  vector[5 * T - 1] watched = append_row(
      append_row(coefficients(c + s * a, s * b, x_means, x_sds), s * sigma),
      append_row(append_row(units .* sds_u, root_u[2:, 1]), append_row(units .* sds_v, root_v[2:, 1])));
}
