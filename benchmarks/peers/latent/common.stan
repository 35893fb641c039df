functions {
  // The intercept and the slopes in the predictors' own units.
  vector coefficients(real a, vector b, vector means, vector sds) {
    return append_row(a - dot_product(b ./ sds, means), b ./ sds);
  }

  vector scaled(vector raw, real sd, int centred) {
    return centred ? raw : sd * raw;
  }

  real effects_lpdf(vector raw, real sd, int centred) {
    return centred ? normal_lupdf(raw | 0, sd) : std_normal_lupdf(raw);
  }
}
