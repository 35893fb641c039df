#pragma once

#include "fmala/latent/families/binomial.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::latent {

/// Successes with probability 1 - exp(-exp(eta)), in one trial each unless `trials` are given.
inline Family cloglog(const Column& successes, const Column& trials = {}) {
  detail::Likelihood family =
      detail::trial_likelihood("cloglog", successes.values, trials.values, Link::cloglog);
  family.set_kernel([](const Vector& /*theta*/) {
    return [](auto eta, auto y, auto n) {
      return y * detail::mixed::log_extreme_value_cdf(eta) - (n - y) * exp(where(y < n, eta, 0.0));
    };
  });
  detail::set_binomial_tail(family, [](auto eta) { return detail::mixed::logit_of_cloglog(eta); });
  return family;
}

}  // namespace fmala::latent
