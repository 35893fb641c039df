// The workloads that only the table of plain densities has.
data {
  int kind;  // 1 a map with its hyperparameters given, 2 a grid, 3 eight schools, 4 a dense Gaussian
  int n;
  int cases;
  int edges;
  vector[cases] y;
  array[cases] int counts;
  vector[cases] offset_;
  array[edges] int a;
  array[edges] int b;
  vector[2] given;
  int sites;
  array[sites] int site;
}
transformed data {
  matrix[kind == 4 ? n : 0, kind == 4 ? n : 0] precision;
  for (j in 1:cols(precision)) {
    for (i in 1:n) precision[i, j] = inv(1 + abs(i - j));
  }
}
parameters {
  array[kind == 3] real mu;
  array[kind == 3] real<lower=0> tau;
  vector[n] z;
}
model {
  if (kind == 1) {
    target += -(0.9 * dot_self(z[a] - z[b]) + 0.1 * dot_self(z)) / (2 * square(given[2]));
    counts ~ poisson_log(offset_ + given[1] + z);
  } else if (kind == 2) {
    // The last is the level. The others include it, since the data fix those sums.
    target += -square(z[n]) / 50 - 5 * dot_self(z[a] - z[b]) - 0.05 * dot_self(z[:cases] - z[n]);
    counts ~ poisson_log(z[:cases]);
  } else if (kind == 3) {
    mu ~ normal(0, 5);
    tau ~ cauchy(0, 5);
    z ~ std_normal();
    y ~ normal(mu[1] + tau[1] * z, exp(offset_));
  } else {
    target += -0.5 * dot_product(z, precision * z);
  }
}
generated quantities {
  vector[10] watched;
  if (kind == 3) watched = append_row([mu[1], tau[1]]', mu[1] + tau[1] * z);
  else watched = z[site] + (kind == 1 ? given[1] : 0);
  if (kind == 2) watched[:9] -= z[n];
}
