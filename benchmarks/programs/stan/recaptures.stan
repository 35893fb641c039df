// Cormack, Jolly and Seber's model. The last survival and detection are known only as a product.
data { int n; array[n, n + 1] int next_seen; }
parameters { vector<lower=0, upper=1>[n] survival; vector<lower=0, upper=1>[n] detection; }
model {
  for (released in 1:n) {
    real unseen = 1;
    real never = 1;
    for (t in released:n) {
      real seen = unseen * survival[t] * detection[t];
      target += next_seen[released, t] * log(seen);
      never -= seen;
      unseen *= survival[t] * (1 - detection[t]);
    }
    target += next_seen[released, n + 1] * log(never);
  }
}
