#pragma once

#include <cmath>
#include <numeric>

#include "formula/dates.hpp"

namespace fmala::formula::detail {

inline constexpr double most_rounding =
    0.2;  // of a step, as when twelfths of a year have two decimals

/// The coarsest regular grid that holds some values. Whole numbers have an exact step; others may
/// have been rounded.
struct RegularGrid {
  explicit RegularGrid(const std::vector<double>& values) : sorted(distinct(values)) {
    const bool whole = std::all_of(sorted.begin(), sorted.end(), [](double v) {
      return v == std::floor(v) && std::abs(v) < 1e18;
    });
    std::int64_t divisor = 0;
    for (std::size_t k = 1; k < sorted.size() && whole; ++k)
      divisor = std::gcd(divisor, std::llround(sorted[k] - sorted[k - 1]));
    step = sorted.size() < 2 ? 1 : whole ? static_cast<double>(divisor) : least_gap(sorted);
    for (std::size_t k = 1; k < sorted.size(); ++k) {
      const double gap = (sorted[k] - sorted[k - 1]) / step;
      if (!(std::abs(gap - std::round(gap)) < most_rounding)) return;
      counts.push_back(counts.back() + std::round(gap));
      if (!whole) step = (sorted[k] - sorted[0]) / counts.back();
    }
  }

  /// Otherwise the value after the last that has a count is between two steps.
  bool holds_all() const { return counts.size() == sorted.size(); }
  double points() const { return counts.back() + 1; }
  double count_of(double value) const {
    return counts[std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin()];
  }

  /// The value that lies farther from the bulk than that is wide, as a mistyped year does.
  std::optional<double> stray() const {
    constexpr std::size_t fewest = 5, tail = 20;  // one in so many may be outside the bulk
    if (sorted.size() < fewest) return {};
    const std::size_t skipped = 1 + sorted.size() / tail;
    const double low = sorted[skipped], high = sorted[sorted.size() - 1 - skipped];
    const double below = low - sorted.front(), above = sorted.back() - high;
    if (!(std::max(below, above) > high - low + static_cast<double>(skipped) * step)) return {};
    return below > above ? sorted.front() : sorted.back();
  }

  std::vector<double> sorted;
  std::vector<double> counts{0};  ///< of the steps from the first value to each
  double step;
};

}  // namespace fmala::formula::detail
