#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::latent {

/// y ~ N(eta, sigma^2)
inline Family gaussian(const Column& response) {
  using namespace detail::mixed;
  detail::Likelihood family = detail::measured_likelihood("gaussian", response.values);
  family.quadratic = true;
  family.set_kernel([](const Vector& theta) {
    return [per_sigma = 1 / theta[0]](auto eta, auto y, auto /*extra*/) {
      return -0.5 * square((y - eta) * per_sigma);
    };
  });
  family.constant.of = [](double /*y*/, double /*extra*/, const Vector& theta) {
    return -std::log(theta[0]) - detail::log_two_pi / 2;
  };
  family.kernel = detail::with_dispersion(
      [](const Vector& /*theta*/, auto log_sigma) {
        return [=](auto eta, auto y, auto /*extra*/) {
          return -0.5 * (square((y - eta) * exp(-log_sigma)) + detail::log_two_pi) - log_sigma;
        };
      },
      family.kernel);
  family.tail = detail::with_dispersion<3>([](const Vector& /*theta*/, auto log_sigma) {
    return [per_sigma = exp(-log_sigma)](auto eta, auto y, auto /*extra*/, auto side) {
      return log_normal_cdf(side * (eta - y) * per_sigma);
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    return row.mean_about_eta(bounds, [](double z) { return lpdf::normal(z, 0.0, 1.0); });
  };
  family.draw = [](double eta, double /*extra*/, const Vector& theta, Rng& rng) {
    return eta + theta[0] * std::normal_distribution<double>()(rng);
  };
  return family;
}

}  // namespace fmala::latent
