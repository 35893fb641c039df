#pragma once

#include <algorithm>
#include <chrono>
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
  bool dates = false;  ///< values are days since 1970-01-01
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

  struct Tick {
    double value;
    std::string label;
  };

  std::vector<Tick> ticks() const {
    const bool calendar = axis_.dates && !axis_.log && low_ > -700'000 && high_ < 2'900'000;
    const double wanted =
        (high_ - low_) / std::clamp(std::abs(to_ - from_) / (calendar ? 90 : 55), 3.0, 8.0);
    if (calendar) return date_ticks(wanted);
    // Rounding the step up can leave a short axis one tick, which shows no scale.
    const std::vector<Tick> found = number_ticks(wanted);
    return found.size() > 1 ? found : number_ticks(wanted / 2);
  }

 private:
  /// At the starts of years, of months or of days.
  std::vector<Tick> date_ticks(double wanted) const {
    const auto spacing = [](double least, std::initializer_list<int> choices) {
      return *std::find_if(choices.begin(), choices.end() - 1, [&](int n) { return n >= least; });
    };
    const int months =
        wanted <= 14
            ? 0
            : spacing(wanted / 30.5, {1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24'000});
    const int days = months > 0 ? 1 : spacing(wanted, {1, 2, 7, 14});
    const auto two_digits = [](unsigned n) { return join({n < 10 ? "-0" : "-", n}); };
    std::vector<Tick> found;
    for (auto day = static_cast<int>(std::ceil(low_)); day <= high_; day += days) {
      const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(day))};
      const int year = static_cast<int>(date.year());
      const auto month = static_cast<unsigned>(date.month());
      const auto of_month = static_cast<unsigned>(date.day());
      if (months > 0 && (of_month != 1 || (12 * year + month - 1) % months != 0)) continue;
      found.push_back({static_cast<double>(day), join({year, months < 12 ? two_digits(month) : "",
                                                       months == 0 ? two_digits(of_month) : ""})});
    }
    return found;
  }

  std::vector<Tick> number_ticks(double wanted) const {
    const double decade = std::pow(10, std::floor(std::log10(wanted)));
    double step = decade * (wanted > 5 * decade   ? 10
                            : wanted > 2 * decade ? 5
                            : wanted > decade     ? 2
                                                  : 1);
    if (axis_.log) step = std::max(1.0, step);
    std::vector<Tick> values;
    for (int k = 0; k < 24; ++k) {
      const double place = (std::floor(low_ / step) + k) * step;
      for (const double multiple : {1.0, 2.0, 5.0}) {
        const double value = axis_.log ? multiple * std::pow(10, place) : place;
        const double slack = 1e-9 * (high_ - low_);
        if (warp(value) >= low_ - slack && warp(value) <= high_ + slack)
          values.push_back({value, number(value == 0 ? 0 : value, 6)});
        if (!axis_.log || high_ - low_ > 2.2) break;
      }
    }
    return values;
  }

  double warp(double value) const { return axis_.log ? std::log10(value) : value; }

  const Axis& axis_;
  double from_, to_;
  double low_ = infinity;
  double high_ = -infinity;
};

}  // namespace detail
}  // namespace fmala
