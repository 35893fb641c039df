// trees ~ elevation + slope + matern(row, column), with the rows of the table down the columns
#include common.stan
data {
#include data.stan
  array[N] int y;
  int R, C;
  matrix[R, R] down;  // the eigenvectors of each side's Laplacian
  matrix[C, C] across;
  matrix[R, C] eigenvalues;  // of the lattice's
}
transformed data {
  matrix[R, R] down_back = down';
  matrix[C, C] across_back = across';
}
parameters {
  real a;
  vector[K] b;
  real<lower=0> sigma, inverse_range;
  matrix[R, C] raw;
}
model {
  real k2 = 8 * square(inverse_range);
  matrix[R, C] sds = sigma * sqrt(4 * pi() * k2) * inv(k2 + eigenvalues);
  matrix[R, C] field;
  if (centred[1]) {
    field = raw;
    to_vector(down_back * raw * across) ~ normal(0, to_vector(sds));
  } else {
    field = down * (sds .* raw) * across_back;
    to_vector(raw) ~ std_normal();
  }
  b ~ joint(a - c, correlations, N, s);
  sigma ~ exponential(1);
  inverse_range ~ exponential(log(2) * max(R, C) / 5);
  y ~ poisson_log_glm(X, a + to_vector(field), b);
}
generated quantities {
  vector[K + 3] watched = append_row(coefficients(a, b, x_means, x_sds), [sigma, 1 / inverse_range]');
}
