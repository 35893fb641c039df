#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::latent {

/// y > 0 has Weibull's distribution, with mean exp(eta).
inline Family weibull(const Column& response) {
  using namespace detail::mixed;
  detail::Likelihood family =
      detail::positive_likelihood("weibull", response.values, /*allow_zeros=*/false);
  family.add_parameter({"shape", prior::lognormal(0, 1)}, Link::log);
  // Gives z = shape log(y / scale), whose exponential is a standard exponential variable.
  const auto standardiser = [](auto log_shape) {
    const auto x = 1.0 + exp(-log_shape);
    const auto log_gamma = stirling_error(x) + (x - 0.5) * log(x) - x + detail::log_two_pi / 2;
    return [log_gamma, shape = exp(log_shape)](auto eta, auto log_y) {
      return shape * (log_y - eta + log_gamma);
    };
  };
  family.kernel = detail::with_dispersion([standardiser](const Vector& /*theta*/, auto log_shape) {
    return [log_shape, standardise = standardiser(log_shape)](auto eta, auto /*y*/, auto log_y) {
      const auto z = standardise(eta, log_y);
      return z - exp(z) + log_shape - log_y;
    };
  });
  family.tail = detail::with_dispersion<3>([standardiser](const Vector& /*theta*/, auto log_shape) {
    return [standardise = standardiser(log_shape)](auto eta, auto y, auto /*extra*/, auto side) {
      const auto z = standardise(eta, log(y));
      return branch(
          side < 0.0, [&] { return log_extreme_value_cdf(z); }, [&] { return -exp(z); });
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    const double shape = row.theta[0], a = 1 + 1 / shape;  // weighted by y, e^z is gamma(a)
    return row.mean_within(
        bounds, detail::log_chance_within(bounds, [&](double y, double side) {
          using Number = Taylor<0, 0>;
          const double z = shape * (std::log(y) - row.eta + detail::log_gamma(a)[0]);
          return log_gamma_tail(Number(z - std::log(a)), Number(std::log(a)), Number(side) > 0.0)
              .value()[0];
        }));
  };
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    return std::exp(eta - detail::log_gamma(1 + 1 / theta[0])[0] +
                    std::log(-std::log1p(-uniform(rng))) / theta[0]);
  };
  return family;
}

}  // namespace fmala::latent
