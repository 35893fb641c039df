#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::latent {

/// (y - eta) / sigma has Student's distribution, with nu > 1 degrees of freedom.
inline Family student(const Column& response) {
  using namespace detail::mixed;
  detail::Likelihood family = detail::measured_likelihood("student", response.values);
  family.hyperparameters.push_back(
      {.name = "nu", .prior = prior::gamma(2, 0.1), .lower = 1, .scale = 10});
  family.set_kernel([](const Vector& theta) {
    return [per_width = 1 / (theta[0] * std::sqrt(theta[1])), power = (theta[1] + 1) / 2](
               auto eta, auto y, auto /*extra*/) {
      return -power * log1p(square((y - eta) * per_width));
    };
  });
  family.constant.of = [](double /*y*/, double /*extra*/, const Vector& theta) {
    return lpdf::student_t(0.0, theta[1], 0.0, theta[0]);
  };
  family.kernel = detail::with_dispersion(
      [](const Vector& theta, auto log_sigma) {
        return [=, nu = theta[1]](auto eta, auto y, auto /*extra*/) {
          return lpdf::student_t((y - eta) * exp(-log_sigma), nu, 0.0, 1.0) - log_sigma;
        };
      },
      family.kernel);
  family.tail = detail::with_dispersion<3>([](const Vector& theta, auto log_sigma) {
    return
        [nu = theta[1], per_sigma = exp(-log_sigma)](auto eta, auto y, auto /*extra*/, auto side) {
          return log_student_cdf(side * (eta - y) * per_sigma, nu);
        };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    return row.mean_about_eta(bounds, [nu = row.theta[1]](double z) {
      return lpdf::student_t(z, nu, 0.0, 1.0) + std::log((nu + z * z) / (nu - 1));
    });
  };
  family.draw = [](double eta, double /*extra*/, const Vector& theta, Rng& rng) {
    return eta + theta[0] * std::student_t_distribution<double>(theta[1])(rng);
  };
  return family;
}

}  // namespace fmala::latent
