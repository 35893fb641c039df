#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "fmala/core/normal_distribution.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

/// The Bernoulli numbers B_2, B_4, ...
inline constexpr auto stirling_series =
    std::array{1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6, -3617. / 510};

/// log Gamma(x) and its first three derivatives, for x > 0: the recurrence up to 12, and then
/// Stirling's series. std::lgamma has no derivatives, and writes to a global.
inline std::array<double, 4> positive_log_gamma(double x) {
  std::array<double, 4> f{};
  double product = 1;
  while (x < 12) {
    const double r = 1 / x;
    product *= x;
    f = {0, f[1] - r, f[2] + r * r, f[3] - 2 * r * r * r};
    x += 1;
  }
  const double r = 1 / x;
  const double log_x = std::log(x);
  f = {(x - 0.5) * log_x - x + log_two_pi / 2 - std::log(product), f[1] + log_x - r / 2,
       f[2] + r + r * r / 2, f[3] - r * r - r * r * r};
  double power = r;  // x^(1 - n)
  double n = 2;
  for (const double b : stirling_series) {
    f[0] += b * power / (n * (n - 1));
    f[1] -= b * power * r / n;
    f[2] += b * power * r * r;
    f[3] -= b * power * r * r * r * (n + 1);
    power *= r * r;
    n += 2;
  }
  return f;
}

/// log |Gamma(x)| and its first three derivatives.
inline std::array<double, 4> log_gamma(double x) {
  if (x == infinity) return {infinity, infinity, 0, 0};
  if (x > 0) return positive_log_gamma(x);
  if (x == std::floor(x)) return {infinity, not_a_number, not_a_number, not_a_number};
  // Gamma(x) Gamma(1 - x) = pi / sin(pi x)
  constexpr double pi = std::numbers::pi;
  const std::array<double, 4> mirror = positive_log_gamma(1 - x);
  const double angle = pi * (x - std::round(x));
  const double a = pi / std::sin(angle);
  const double cotangent = a * std::cos(angle);
  return {std::log(std::abs(a)) - mirror[0], mirror[1] - cotangent, a * a - mirror[2],
          mirror[3] - 2 * a * a * cotangent};
}

}  // namespace fmala::detail
