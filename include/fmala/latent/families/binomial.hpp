#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::detail {

/// All but the kernel.
[[gnu::cold]] inline Likelihood trial_likelihood(std::string name, const Vector& y,
                                                 const Vector& trials, Link link) {
  Likelihood family = count_likelihood(std::move(name), y);
  family.range = Range::successes;
  family.mu().link = family.mu().natural = link;
  family.extra = trials.size() == 0 ? filled(y.size(), 1) : trials;
  if (family.extra.size() != y.size())
    fail({"fmala::latent: there are ", trials.size(), " trials for ", y.size(), " responses"});
  for (const Index i : family.observed) {
    const double n = family.extra[i];
    if (!(n >= y[i] && n == std::floor(n) && n < infinity)) {
      fail({"fmala::latent: row ", i + 1, " has ", y[i], " successes in ", n,
            " trials; the trials must be a whole number, and no fewer"});
    }
  }
  family.constant.of = [](double successes, double n, const Vector& /*theta*/) {
    return log_gamma(n + 1)[0] - log_gamma(successes + 1)[0] - log_gamma(n - successes + 1)[0];
  };
  family.constant.needs_theta = false;
  const auto chance = function_of(link).invert;
  family.mean = [chance](double eta, double n, const Vector& /*theta*/) { return n * chance(eta); };
  family.draw = [chance](double eta, double n, const Vector& /*theta*/, Rng& rng) {
    if (!(n >= 0 && n < 1e17) || std::isnan(eta)) return not_a_number;
    if (n == 1) return uniform(rng) < chance(eta) ? 1.0 : 0.0;  // many times quicker
    return static_cast<double>(
        std::binomial_distribution<std::int64_t>(std::llround(n), chance(eta))(rng));
  };
  return family;
}

/// `logit_of(eta)` is that of the chance of a success.
template <class Logit>
void set_binomial_tail(Likelihood& family, Logit logit_of) {
  family.tail = [logit_of](const Vector& /*theta*/, const Rows& rows) {
    differentiate<1, 3>(
        [&]<class T>(T eta, auto y, auto n, auto side) {
          return mixed::log_beta_tail(logit_of(eta), T(y + 1.0), T(where(y < n, n - y, 1.0)),
                                      side < 0.0);
        },
        rows);
  };
  family.mean_within = [](const RowTails& row, Bounds bounds) {
    RowTails biased = row;
    biased.extra -= 1;
    return row.mean_within(bounds, biased.log_chance({bounds.lower - 1, bounds.upper - 1}));
  };
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Successes with probability logistic(eta), in one trial each unless `trials` are given.
inline Family binomial(const Column& successes, const Column& trials = {}) {
  detail::Likelihood family =
      detail::trial_likelihood("binomial", successes.values, trials.values, Link::logit);
  family.set_kernel([](const Vector& /*theta*/) {
    return [](auto eta, auto y, auto n) { return y * eta - n * softplus(eta); };
  });
  detail::set_binomial_tail(family, [](auto eta) { return eta; });
  return family;
}

/// The same with probability Phi(eta).
inline Family probit(const Column& successes, const Column& trials = {}) {
  detail::Likelihood family =
      detail::trial_likelihood("probit", successes.values, trials.values, Link::probit);
  family.set_kernel([](const Vector& /*theta*/) {
    return [](auto eta, auto y, auto n) {
      using detail::mixed::log_normal_cdf;
      // Most rows have only successes or only failures, and need only one of the two logs.
      auto total = where(y > 0.0, y, n) * log_normal_cdf(where(y > 0.0, eta, -eta));
      if (detail::simd::any(y * (n - y) > 0.0))
        total += where(y > 0.0, n - y, 0.0) * log_normal_cdf(-eta);
      return total;
    };
  });
  detail::set_binomial_tail(family, [](auto eta) { return detail::mixed::logit_of_probit(eta); });
  return family;
}

}  // namespace fmala::latent
