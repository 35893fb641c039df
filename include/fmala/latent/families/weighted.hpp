#pragma once

#include "fmala/latent/family.hpp"

namespace fmala::latent {

/// Multiplies each row's log likelihood by its weight, as if it had been seen so many times.
inline Family weighted(const Family& family, const Column& weights) {
  detail::Likelihood own = family.likelihood();
  own.require_of(
      "the weight", weights.values, [](double w) { return w >= 0; }, "0 or positive");
  if (own.weights.size() == 0) own.weights = detail::filled(own.y.size(), 1);
  for (const Index i : own.observed) own.weights[i] *= weights.values[i];
  if (std::all_of(own.observed.begin(), own.observed.end(),
                  [&](Index i) { return own.weights[i] == 0; }))
    detail::fail({"fmala::latent: every row with a response has a weight of 0"});

  return own;
}

}  // namespace fmala::latent
