functions {
  // The intercept and the slopes in the predictors' own units.
  vector coefficients(real a, vector b, vector means, vector sds) {
    return append_row(a - dot_product(b ./ sds, means), b ./ sds);
  }

  // Zellner's prior, for standardised predictors. The intercept is at their means, less its centre.
  real joint_lpdf(vector b, real a, matrix correlations, int n, real s) {
    return -(square(a) * n / (n - 1) + (rows(b) > 0 ? quad_form(correlations, b) : 0)) / (2 * square(2.5 * s));
  }

  vector scaled(vector raw, real sd, int centred) {
    return centred ? raw : sd * raw;
  }

  real effects_lpdf(vector raw, real sd, int centred) {
    return centred ? normal_lupdf(raw | 0, sd) : std_normal_lupdf(raw);
  }
}
