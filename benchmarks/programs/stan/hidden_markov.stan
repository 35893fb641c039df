// Two hidden states with Gaussian readings, summed out by the forward algorithm.
data { int n; vector[n] y; }
parameters { ordered[2] level; vector<lower=0>[2] sd; vector<lower=0, upper=1>[2] stay; }
model {
  vector[2] ahead = [0.5, 0.5]';
  for (t in 1:n) {
    vector[2] joint = ahead .* exp(-square((y[t] - level) ./ sd) / 2) ./ sd;
    real first = joint[1] / sum(joint);
    real next = first * stay[1] + (1 - first) * (1 - stay[2]);
    target += log(sum(joint));
    ahead = [next, 1 - next]';
  }
  level ~ normal(0, 5);
  sd ~ lognormal(0, 1);
  stay ~ beta(4, 1);
}
