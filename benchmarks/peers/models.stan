// All the workloads in one program, so that it compiles once. Each has the parameterisation that
// suits Stan: non-centred volatility, a centred disease map, a whitened regression. The two
// multilevel models have both forms.
functions {
  vector process(data array[] real x, array[] real scales, vector z) {
    return cholesky_decompose(add_diag(gp_exp_quad_cov(x, scales[2], scales[1]), 1e-10)) * z;
  }
}
data {
  int kind;  // 1 path, 2 volatility, 3 disease, 4 logistic, 5 well, 6 gp, 7 radon, 8 items
  int centred;
  int n;
  int cases;
  int edges;
  vector[cases] y;
  array[cases] int counts;
  vector[cases] offset_;
  array[edges] int a;
  array[edges] int b;
  matrix[kind == 4 ? cases : 0, n] design;  // times the root
  matrix[kind == 4 ? n : 0, n] root;
  vector[kind == 4 ? n : 0] mode;
  vector[3] given;
  int sites;
  array[sites] int site;
}
transformed data {
  vector[cases] y2 = square(y);
  array[cases] real inputs = to_array_1d(offset_);
  int hyper = kind == 2 ? 3 : kind == 3 ? 2 : 0;
  int groups = kind >= 7 ? max(a) : 0;
  real y_mean = kind == 7 ? mean(y) : 0;
  real y_sd = kind == 7 ? sd(y) : 1;
  real x_sd = kind == 7 ? sd(offset_) : 1;
  real x_mean = kind == 7 ? mean(offset_) : 0;
}
parameters {
  array[hyper > 0] real mu;
  array[kind == 2] real<lower=-1, upper=1> phi;
  array[hyper > 0] real<lower=0> sigma;
  array[kind == 6 ? 2 : kind >= 7 ? 3 : 0] real<lower=0> scales;  // rho and alpha, or three sds
  vector[kind == 7 ? 2 : kind == 8] beta;
  vector[n] z;
}
model {
  if (hyper > 0) {
    mu ~ normal(0, 10);
    sigma ~ normal(0, 1);
  }
  if (kind == 1) {
    vector[n] x = z * given[3];
    x[1] /= sqrt(1 - square(given[2]));
    for (i in 2:n) x[i] += given[2] * x[i - 1];
    target += -0.5 * (dot_self(z) + sum(x) + exp(-given[1]) * dot_product(y2, exp(-x)));
  } else if (kind == 2) {
    vector[n] x = z * sigma[1];
    x[1] /= sqrt(1 - square(phi[1]));
    for (i in 2:n) x[i] += phi[1] * x[i - 1];
    target += beta_lpdf((phi[1] + 1) / 2 | 20, 1.5);
    target += -0.5 * (dot_self(z) + sum(x) + n * mu[1] + exp(-mu[1]) * dot_product(y2, exp(-x)));
  } else if (kind == 3) {
    target += -n * log(sigma[1])
              - (0.9 * dot_self(z[a] - z[b]) + 0.1 * dot_self(z - mu[1])) / (2 * square(sigma[1]));
    counts ~ poisson_log(offset_ + z);
  } else if (kind == 4) {
    target += -dot_self(mode + root * z) / 200;
    counts ~ bernoulli_logit_glm(design, offset_, z);
  } else if (kind == 6) {
    scales[1] ~ gamma(25, 4);
    scales[2] ~ normal(0, 2);
    z ~ std_normal();
    counts ~ poisson_log(process(inputs, scales, z));
  } else if (kind == 7) {
    vector[groups] level = z[:groups];
    vector[groups] slope = z[(groups + 1):];
    if (centred) {
      level ~ normal(0, scales[2]);
      slope ~ normal(0, scales[3]);
    } else {
      z ~ std_normal();
      level *= scales[2];
      slope *= scales[3];
    }
    level += beta[1] - beta[2] * x_mean;
    slope += beta[2];
    scales ~ exponential([1, 1, x_sd] / y_sd);
    beta ~ normal([y_mean, 0], 2.5 * y_sd * [1, 1 / x_sd]);
    y ~ normal(fma(slope[a], offset_, level[a]), scales[1]);
  } else if (kind == 8) {
    vector[groups] log_a = z[:groups];
    vector[groups] difficulty = z[(groups + 1):(2 * groups)];
    vector[n - 2 * groups] ability = z[(2 * groups + 1):];
    if (centred) {
      ability ~ normal(0, scales[1]);
      log_a ~ normal(0, scales[2]);
    } else {
      ability ~ std_normal();
      log_a ~ std_normal();
      ability *= scales[1];
      log_a *= scales[2];
    }
    difficulty ~ normal(beta[1], scales[3]);  // which the data pin well
    scales ~ cauchy(0, 2);
    beta ~ normal(0, 5);
    counts ~ bernoulli_logit(exp(log_a)[a] .* (ability[b] - difficulty[a]));
  } else {
    target += (dot_self(z) - dot_self(square(z)) / 2) / 2;
  }
}
generated quantities {
  vector[kind == 4 ? n : kind == 6 ? n + 2 : kind == 7 ? 5 : kind == 8 ? 4 : hyper + sites] watched;
  {
    vector[n] x = z;
    vector[3] p = given;
    if (kind == 2) p = [mu[1], phi[1], sigma[1]]';
    if (kind <= 2) {
      x *= p[3];
      x[1] /= sqrt(1 - square(p[2]));
      for (i in 2:n) x[i] += p[2] * x[i - 1];
      x += p[1];
    }
    if (kind == 2) watched[1:3] = p;
    if (kind == 3) watched[1:2] = [mu[1], sigma[1]]';
    if (kind == 4) watched = mode + root * z;
    else if (kind == 6) watched = append_row(to_vector(scales), process(inputs, scales, z));
    else if (kind >= 7) watched = append_row(to_vector(scales), beta);
    else watched[(hyper + 1):] = x[site];
    if (kind == 7) watched[4] -= beta[2] * x_mean;
  }
}
