// Confirmatory factor analysis with two correlated factors, integrated out.
data { int n; matrix[8, 8] scatter; }
parameters { vector<lower=0>[8] loading; vector<lower=0>[8] sd; real<lower=-1, upper=1> rho; }
model {
  matrix[8, 8] covariance = loading * loading' + diag_matrix(square(sd));
  for (i in 1:4) for (j in 5:8) {
    covariance[i, j] *= rho;
    covariance[j, i] = covariance[i, j];
  }
  scatter ~ wishart(n, covariance);
  loading ~ normal(0, 2);
  sd ~ normal(0, 2);
}
