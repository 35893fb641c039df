#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala {

struct Axis {
  std::string label{};
  bool log = false;
  std::optional<double> min{};  ///< from the data if unset
  std::optional<double> max{};
};

namespace detail {

/// Maps the values on an axis to pixels, and chooses its ticks.
class Scale {
 public:
  Scale(const Axis& axis, double from_pixel, double to_pixel)
      : axis_(axis), from_(from_pixel), to_(to_pixel) {}

  void include(const std::vector<double>& values) {
    for (const double value : values) {
      if (!shows(value)) continue;
      low_ = std::min(low_, warp(value));
      high_ = std::max(high_, warp(value));
    }
  }

  /// Fixes the range, `margin` of itself wider at each free end.
  void settle(double margin) {
    if (low_ > high_) low_ = high_ = 0;
    const double room = high_ - low_ > 1e-12 * std::abs(high_) ? margin * (high_ - low_)
                                                               : std::max(1.0, std::abs(high_) / 2);
    low_ = axis_.min && shows(*axis_.min) ? warp(*axis_.min) : low_ - room;
    high_ = axis_.max && shows(*axis_.max) ? warp(*axis_.max) : high_ + room;
    if (!(high_ > low_)) high_ = low_ + std::max(1.0, std::abs(low_));
  }

  bool shows(double value) const { return std::abs(warp(value)) < 1e300; }
  double operator()(double value) const {
    return std::clamp(from_ + (to_ - from_) * (warp(value) - low_) / (high_ - low_), -1e5, 1e5);
  }

  std::vector<double> ticks() const {
    const double wanted = (high_ - low_) / std::clamp(std::abs(to_ - from_) / 55, 3.0, 8.0);
    const double decade = std::pow(10, std::floor(std::log10(wanted)));
    double step = decade * (wanted > 5 * decade   ? 10
                            : wanted > 2 * decade ? 5
                            : wanted > decade     ? 2
                                                  : 1);
    if (axis_.log) step = std::max(1.0, step);
    std::vector<double> values;
    for (int k = 0; k < 24; ++k) {
      const double place = (std::floor(low_ / step) + k) * step;
      for (const double multiple : {1.0, 2.0, 5.0}) {
        const double value = axis_.log ? multiple * std::pow(10, place) : place;
        const double slack = 1e-9 * (high_ - low_);
        if (warp(value) >= low_ - slack && warp(value) <= high_ + slack)
          values.push_back(value == 0 ? 0 : value);
        if (!axis_.log || high_ - low_ > 2.2) break;
      }
    }
    return values;
  }

 private:
  double warp(double value) const { return axis_.log ? std::log10(value) : value; }

  const Axis& axis_;
  double from_, to_;
  double low_ = infinity;
  double high_ = -infinity;
};

}  // namespace detail
}  // namespace fmala
