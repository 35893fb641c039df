#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::detail {

/// A mean too large for an integer has no noise to speak of.
inline double draw_poisson(double mean, Rng& rng) {
  if (!(mean > 0 && mean < 1e17)) return mean;
  return static_cast<double>(std::poisson_distribution<std::int64_t>(mean)(rng));
}

}  // namespace fmala::detail

namespace fmala::latent {

/// y ~ Poisson(exp(eta))
inline Family poisson(const Column& counts) {
  detail::Likelihood family = detail::count_likelihood("poisson", counts.values);
  // Measured from its peak, the kernel of a huge count loses no digits.
  for (const Index i : family.observed) family.extra[i] = std::log(std::max(family.y[i], 1.0));
  family.set_kernel([](const Vector& /*theta*/) {
    return [](auto eta, auto y, auto peak) {
      return y * (eta - peak) - where(y > 0.0, y, 1.0) * expm1(eta - peak);
    };
  });
  family.constant.of = [](double y, double peak, const Vector& /*theta*/) {
    return lpdf::poisson_log(y, peak);
  };
  family.tail = [](const Vector& /*theta*/, const detail::Rows& rows) {
    detail::differentiate<1, 3>(
        []<class T>(T eta, auto y, auto /*peak*/, auto side) {
          using namespace detail::mixed;
          if (!detail::simd::any(y > 0.0))
            return where(side > 0.0, log_extreme_value_cdf(eta), -exp(eta));
          return log_gamma_tail(eta - log1p(y), T(log1p(y)), side < 0.0);
        },
        rows);
  };
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    return row.mean_within(bounds, row.log_chance({bounds.lower - 1, bounds.upper - 1}));
  };
  family.draw = [](double eta, double /*peak*/, const Vector& /*theta*/, Rng& rng) {
    return detail::draw_poisson(std::exp(eta), rng);
  };
  return family;
}

}  // namespace fmala::latent
