#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <mutex>
#include <numbers>

namespace fmala::detail {

/// A costly smooth function, by polynomials through Chebyshev's points. Each piece is worked out
/// when it is first needed. If the function is analytic within pi of the real line, as a sum of
/// log(exp(u) + c) is, the error is that of rounding.
class Interpolated {
 public:
  explicit Interpolated(std::function<double(double)> function) : function_(std::move(function)) {}

  /// Several threads may call it at once. It is not finite near where the function is not.
  double operator()(double u) const {
    if (!std::isfinite(u)) return function_(u);
    const double middle = 2 * std::round(u / 2);
    const Values& values = piece(middle);
    double total = 0, weights = 0;
    for (int k = 0; k < points; ++k) {
      const double gap = u - middle - std::cos(angle(k));
      if (gap == 0) return values.at(k);
      const double weight = (k % 2 == 0 ? 1 : -1) * std::sin(angle(k)) / gap;
      total += weight * values.at(k);
      weights += weight;
    }
    return total / weights;
  }

 private:
  static constexpr int points = 16;  // each divides the error by 6.4
  using Values = std::array<double, points>;

  static double angle(int k) { return std::numbers::pi * (k + 0.5) / points; }

  const Values& piece(double middle) const {
    {
      const std::lock_guard lock(mutex_);
      if (const auto found = pieces_.find(middle); found != pieces_.end()) return found->second;
    }
    Values values;  // without the lock, since the function may share its work among threads
    for (int k = 0; k < points; ++k) values.at(k) = function_(middle + std::cos(angle(k)));
    const std::lock_guard lock(mutex_);
    return pieces_.emplace(middle, values).first->second;
  }

  std::function<double(double)> function_;
  mutable std::mutex mutex_;
  mutable std::map<double, Values> pieces_;  // by their middles; each reaches 1 to either side
};

}  // namespace fmala::detail
