#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::latent {

/// y > 0 has mean mu = exp(eta), and variance mu^3 / shape.
inline Family inverse_gaussian(const Column& response) {
  using namespace detail::mixed;
  detail::Likelihood family =
      detail::positive_likelihood("inverse_gaussian", response.values, /*allow_zeros=*/false);
  // The shape has the response's unit. Its prior is of the coefficient of variation at the mean.
  const double m = detail::Spread(family.y, family.observed).mean;
  const Prior prior{[m](double shape) { return -std::sqrt(m / shape) - 1.5 * std::log(shape); },
                    detail::join({"sqrt(", detail::number(m, 4), " / shape) is exponential(1)"})};
  family.add_parameter({.name = "shape", .prior = prior, .scale = m}, Link::log, std::log(m));
  family.kernel = detail::with_dispersion([](const Vector& /*theta*/, auto log_shape) {
    return [log_shape, shape = exp(log_shape)](auto eta, auto y, auto log_y) {
      return 0.5 * (log_shape - detail::log_two_pi - 3.0 * log_y -
                    shape / y * square(expm1(log_y - eta)));
    };
  });
  family.tail = detail::with_dispersion<3>([](const Vector& /*theta*/, auto log_shape) {
    return [shape = exp(log_shape)](auto eta, auto y, auto /*extra*/, auto side) {
      const auto root = sqrt(shape / y);
      const auto ratio = y * exp(-eta);
      const auto main = log_normal_cdf(side * root * (1.0 - ratio)),
                 reflected = 2.0 * shape * exp(-eta) + log_normal_cdf(-root * (ratio + 1.0));
      return where(side > 0.0, log_difference(main, reflected), log_sum_exp(main, reflected));
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    const double squared = std::exp(2 * row.eta);  // weighted by y, mu^2 / y has this distribution
    return row.mean_within(
        bounds, row.log_chance(row.family.simplified(
                    {squared / bounds.upper, squared / std::max(bounds.lower, 0.0)}, 0)));
  };
  // Michael, Schucany and Haas (1976): one of the two roots of a chi-squared variable's equation.
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    const double mean = std::exp(eta),
                 half = mean * square(std::normal_distribution<double>()(rng)) / (2 * theta[0]);
    const double larger = 1 + half + std::sqrt(half * (half + 2));
    return uniform(rng) * (1 + larger) < 1 ? mean * larger : mean / larger;
  };
  return family;
}

}  // namespace fmala::latent
