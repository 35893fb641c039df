  int N, K;
  matrix[N, K] X;  // standardised
  vector[K] x_means, x_sds;
  matrix[K, K] correlations;  // of X
  real c, s;  // the centre and the scale of the default priors
  array[3] int centred;  // for each component
