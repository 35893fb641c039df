#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmala/core/text.hpp"

namespace fmala::theory {

/// a1..a5 of gbOMA.
using GbomaParameters = std::array<double, 5>;

inline constexpr GbomaParameters boma_parameters{1, 1, 1, 1, 1};

/// a1 = sqrt(13) / 3 and a4 = 1 / 3. Since a1^2 = 1 + 4 a4^2, C5 vanishes on every Gaussian.
inline constexpr GbomaParameters gaussian_exact_parameters{1.2018504251546631, 1, 1, 1.0 / 3, 1};

/// Whether every a_i is positive and the variance is positive at every curvature.
inline bool satisfies_assumption_1(const GbomaParameters& a) {
  if (!std::all_of(a.begin(), a.end(), [](double v) { return std::isnormal(v) && v > 0; }))
    return false;
  const double a4 = a[3];
  const double a5 = a[4];
  const double c = a4 / 2 - 1.0 / 6;
  if (1 / a4 + c / a5 < 0) return false;  // the limit of |t| times the variance as t -> -infinity

  // The second term is negative only where t has the sign of c. The two terms change shape near
  // |t| = 1 / a4 and |t| = 1 / sqrt(a5), so a logarithmic grid around these finds the minimum.
  const double first = -std::max(std::log(a4), std::log(a5) / 2) - 7;
  const double last = -std::min(std::log(a4), std::log(a5) / 2) + 7;
  constexpr int points = 4000;
  for (int k = 0; k <= points; ++k) {
    const double t = std::copysign(std::exp(first + (last - first) * k / points), c);
    if (!(std::expm1(a4 * t) / (a4 * t) + c * std::expm1(-a5 * t * t) / (a5 * t) > 0)) return false;
  }
  return true;
}

}  // namespace fmala::theory

namespace fmala::detail {

inline std::string list_parameters(const theory::GbomaParameters& a) {
  return join({"(", number(a[0]), ", ", number(a[1]), ", ", number(a[2]), ", ", number(a[3]), ", ",
               number(a[4]), ")"});
}

inline void require_assumption_1(const theory::GbomaParameters& a) {
  if (!theory::satisfies_assumption_1(a)) {
    fail({"fmala::Gboma: a = ", list_parameters(a),
          " breaks Assumption 1: a1..a5 must be positive, and a4 and a5 "
          "must keep the variance positive; a larger a5, or a4 = 1/3, does that"});
  }
}

}  // namespace fmala::detail
