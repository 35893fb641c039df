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
  family.draw = [](double eta, double /*peak*/, const Vector& theta, Rng& rng) {
    std::gamma_distribution<double> frailty(1 / square(theta[0]), square(theta[0]));
    return detail::draw_poisson(std::exp(eta) * frailty(rng), rng);
  };
  return family;
}

}  // namespace fmala::latent
