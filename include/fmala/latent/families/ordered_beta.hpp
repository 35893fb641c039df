#pragma once

#include "fmala/latent/families/beta.hpp"

namespace fmala::latent {

/// A proportion that may be 0 or 1 (Kubinec 2023). With logistic noise, eta gives 0 if it is below
/// `cut_zero`, 1 if it is more than `cut_gap` above that, and otherwise a response as under `beta`.
inline Family ordered_beta(const Column& proportions) {
  using namespace detail::mixed;
  constexpr double cut_sd = 5, usual_gap = 4;  // as for the thresholds of an ordinal family
  detail::Likelihood family("ordered_beta", proportions.values, detail::Range::proportion,
                            Link::logit);
  family.require([](double y) { return y >= 0 && y <= 1; }, "from 0 to 1");
  if (std::none_of(family.observed.begin(), family.observed.end(),
                   [&](Index i) { return family.y[i] > 0 && family.y[i] < 1; }))
    detail::fail({"fmala::latent: every response is 0 or 1; use the family binomial"});
  detail::set_precision(family);
  family.hyperparameters.push_back({"cut_zero", prior::normal(0, cut_sd), -detail::infinity});
  family.hyperparameters.push_back({.name = "cut_gap",
                                    .prior = prior::normal(0, cut_sd * std::numbers::sqrt2),
                                    .scale = usual_gap});
  detail::set_logs_of_shares(family);
  family.kernel = detail::with_dispersion<3>([](const Vector& theta, auto log_phi) {
    return [low = theta[1], high = theta[1] + theta[2], log_gap = std::log(-std::expm1(-theta[2])),
            density = detail::beta_density(log_phi)](auto eta, auto y, auto log_y, auto log_other) {
      const auto to_low = softplus(eta - low), to_high = softplus(high - eta);
      const auto between =
          density(eta, y, log_y, log_other) + log_gap + (high - low) - to_low - to_high;
      return where(y == 0.0, -to_low, where(y == 1.0, -to_high, between));
    };
  });
  family.mean = [](double eta, double /*log_y*/, const Vector& theta) {
    const double one = logistic(eta - theta[1] - theta[2]);
    return one + (logistic(eta - theta[1]) - one) * logistic(eta);
  };
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    const double u = uniform(rng);
    if (u < logistic(eta - theta[1] - theta[2])) return 1.0;
    return u < logistic(eta - theta[1]) ? logistic(detail::draw_beta_logit(eta, theta[0], rng)) : 0;
  };
  return family;
}

}  // namespace fmala::latent
