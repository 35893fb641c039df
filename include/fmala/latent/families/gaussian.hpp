#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::latent {

/// y ~ N(eta, sigma^2)
inline Family gaussian(const Column& response) {
  detail::Likelihood family = detail::measured_likelihood("gaussian", response.values);
  family.quadratic = true;
  family.set_kernel([](const Vector& theta) {
    return [per_sigma = 1 / theta[0]](auto eta, auto y, auto /*extra*/) {
      return -0.5 * square((y - eta) * per_sigma);
    };
  });
  family.constant = [](double /*y*/, double /*extra*/, const Vector& theta) {
    return -std::log(theta[0]) - detail::log_two_pi / 2;
  };
  family.draw = [](double eta, double /*extra*/, const Vector& theta, Rng& rng) {
    return std::normal_distribution<double>(eta, theta[0])(rng);
  };
  return family;
}

}  // namespace fmala::latent
