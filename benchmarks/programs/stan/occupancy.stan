// Sites that may be occupied, and visits that may miss the species.
data { int n; int found; int visits; matrix[n, 3] x; array[found] int y; }
parameters { vector[3] living; vector[3] seeing; }
model {
  vector[n] lives = x * living;
  vector[n] sees = x * seeing;
  y ~ binomial_logit(visits, sees[:found]);
  target += -sum(log1p_exp(-lives[:found]));
  target += sum(log(inv_logit(-lives[found + 1:])
                    + inv_logit(lives[found + 1:]) .* exp(-visits * log1p_exp(sees[found + 1:]))));
  living ~ normal(0, 2);
  seeing ~ normal(0, 2);
}
