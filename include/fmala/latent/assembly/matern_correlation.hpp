#pragma once

#include <array>
#include <cmath>
#include <vector>

namespace fmala::detail {

/// Matérn's correlation of smoothness 1, which is t K_1(t) at t = sqrt(8) distance / range. It is
/// interpolated in log t by cubics, to nine places.
class MaternCorrelation {
 public:
  explicit MaternCorrelation(double range)
      : knots_(knots()), shift_(std::log(std::sqrt(8.0) / range) - least) {}

  double operator()(double log_distance) const {
    const double place = (log_distance + shift_) * per_unit;
    if (!(place > 0)) return 1;
    if (place >= pieces) return 0;
    const auto k = static_cast<std::size_t>(place);
    const double u = place - static_cast<double>(k);
    const auto& [from, first_slope] = knots_[k];
    const auto& [to, last_slope] = knots_[k + 1];
    const double rise = to - from;
    return from + u * (rise + (1 - u) * ((first_slope - rise) * (1 - u) + (rise - last_slope) * u));
  }

 private:
  using Knots = std::vector<std::array<double, 2>>;  // the value, and its slope over a piece

  // Beyond these ends of log t, the correlation is 1 or 0 to within rounding.
  static constexpr int least = -20, most = 4, per_unit = 64, pieces = (most - least) * per_unit;

  /// K_v(t) is the integral of cosh(v s) exp(-t cosh s) over s > 0, and the slope is -t^2 K_0(t).
  static const Knots& knots() {
    static const Knots all = [] {
      constexpr double step = 0.2, negligible = 60;  // the midpoint rule is then exact to rounding
      Knots own(pieces + 1);
      for (int k = 0; k <= pieces; ++k) {
        const double t = std::exp(least + static_cast<double>(k) / per_unit);
        for (int j = 0;; ++j) {
          const double power = t * std::cosh((j + 0.5) * step);
          if (power > negligible) break;
          const double share = step * std::exp(-power);
          own[k][0] += power * share;
          own[k][1] -= t * t * share / per_unit;
        }
      }
      return own;
    }();
    return all;
  }

  const Knots& knots_;
  double shift_;
};

}  // namespace fmala::detail
