#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace fmala::detail {

inline constexpr double log_two_pi = 1.8378770664093454836;

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

/// For 0 < p < 1, by Halley's iteration in the lower tail.
inline double normal_quantile(double p) {
  const double tail = std::min(p, 1 - p);
  const double t = -2 * std::log(2 * tail);
  double z = -std::sqrt(t - std::log1p(t * std::numbers::pi / 2 * t / (t + 2)));
  for (int iteration = 0; iteration < 30; ++iteration) {
    const double newton = (normal_cdf(z) - tail) * std::exp(0.5 * (z * z + log_two_pi));
    z -= newton / (1 + 0.5 * z * newton);
    if (std::abs(newton) < 1e-6) break;  // the error is now its cube
  }
  return p < 0.5 ? z : -z;
}

}  // namespace fmala::detail
