#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::detail {

/// Of a parameter that grows as the dispersion falls.
inline latent::Prior inverse_root_is_exponential(const std::string& name) {
  return {[](double x) { return -1 / std::sqrt(x) - 1.5 * std::log(x); },
          "1 / sqrt(" + name + ") is exponential(1)"};
}

inline Likelihood gamma_likelihood(std::string name, const Vector& response, bool allow_zeros) {
  using namespace mixed;
  Likelihood family = positive_likelihood(std::move(name), response, allow_zeros);
  family.add_parameter({"shape", inverse_root_is_exponential("shape")}, Link::log);
  family.set_kernel([](const Vector& theta) {
    return [shape = theta[0]](auto eta, auto /*y*/, auto log_y) {
      return shape * (log_y - eta - expm1(log_y - eta)) - log_y;
    };
  });
  family.constant.of = [](double /*y*/, double /*log_y*/, const Vector& theta) {
    return lpdf::gamma(1.0, theta[0], theta[0]);
  };
  family.kernel = with_dispersion(
      [](const Vector& /*theta*/, auto log_shape) {
        return [=](auto eta, auto /*y*/, auto log_y) {
          return log_gamma_density(log_y - eta, log_shape) - log_y;
        };
      },
      family.kernel);
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    return std::exp(eta) * std::gamma_distribution<double>(theta[0], 1 / theta[0])(rng);
  };
  return family;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// y > 0 has mean exp(eta), and sd exp(eta) / sqrt(shape).
inline Family gamma(const Column& response) {
  detail::Likelihood family =
      detail::gamma_likelihood("gamma", response.values, /*allow_zeros=*/false);
  family.tail = detail::with_dispersion<3>([](const Vector& /*theta*/, auto log_shape) {
    return [=](auto eta, auto y, auto /*extra*/, auto side) {
      return detail::mixed::log_gamma_tail(log(y) - eta, decltype(eta)(log_shape), side > 0.0);
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    detail::RowTails biased = row;
    biased.eta += std::log1p(1 / row.theta[0]);
    biased.theta[0] += 1;
    return row.mean_within(bounds, biased.log_chance(bounds));
  };
  return family;
}

}  // namespace fmala::latent
