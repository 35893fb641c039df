// Each has its own scale.
data { int n; }
parameters { vector[n] v; vector[n] x; }
model { v ~ normal(0, 2); x ~ normal(0, exp(v / 2)); }
