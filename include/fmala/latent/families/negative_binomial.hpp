#pragma once

#include "fmala/latent/families/poisson.hpp"

namespace fmala::latent {

/// y has mean mu = exp(eta), and variance mu + (overdispersion mu)^2.
inline Family negative_binomial(const Column& counts) {
  detail::Likelihood family = detail::count_likelihood("negative_binomial", counts.values);
  family.add_parameter({"overdispersion", detail::default_sd_prior(1)}, Link::log);
  for (const Index i : family.observed) family.extra[i] = std::log(std::max(family.y[i], 1.0));
  const auto kernel = [](const Vector& theta) {
    return [phi = 1 / square(theta[0]), log_phi = -2 * std::log(theta[0])](auto eta, auto y,
                                                                           auto peak) {
      return y * (eta - peak) - (y + phi) * softplus(eta - log_phi);
    };
  };
  family.set_kernel(kernel);
  family.constant.of = [kernel](double y, double peak, const Vector& theta) {
    return lpdf::neg_binomial_2_log(y, peak, 1 / square(theta[0])) - kernel(theta)(peak, y, peak);
  };
  family.kernel = detail::with_dispersion(
      [](const Vector& /*theta*/, auto log_c) {
        return [phi = exp(-2.0 * log_c)](auto eta, auto y, auto /*peak*/) {
          return lpdf::neg_binomial_2_log(y, eta, phi);
        };
      },
      family.kernel);
  family.tail = detail::with_dispersion<3>([](const Vector& /*theta*/, auto log_c) {
    return [log_c]<class T>(T eta, auto y, auto /*peak*/, auto side) {
      using namespace detail::mixed;
      constexpr double like_poisson =
          19;  // beyond it, rounding outweighs what is left of the difference
      const T given(-2.0 * log_c), log_size = where(given > like_poisson, T(like_poisson), given);
      if (detail::simd::any(y > 0.0))
        return log_beta_tail(eta - log_size, T(y + 1.0), exp(log_size), side < 0.0);
      const T zero = -exp(log_size) * softplus(eta - log_size);
      return where(side > 0.0, log_complement(zero), zero);
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    detail::RowTails biased = row;
    biased.eta += std::log1p(square(row.theta[0]));
    biased.theta[0] /= std::hypot(1, row.theta[0]);
    return row.mean_within(bounds, biased.log_chance({bounds.lower - 1, bounds.upper - 1}));
  };
  family.draw = [](double eta, double /*peak*/, const Vector& theta, Rng& rng) {
    std::gamma_distribution<double> frailty(1 / square(theta[0]), square(theta[0]));
    return detail::draw_poisson(std::exp(eta) * frailty(rng), rng);
  };
  return family;
}

}  // namespace fmala::latent
