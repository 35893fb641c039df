#pragma once

#include <algorithm>
#include <cmath>
#include <fmala/core/types.hpp>
#include <tuple>
#include <vector>

namespace fmala::formula::detail {

/// Counts of values in bins of equal width. The outer bins take the tails, and whole numbers get
/// whole bins.
struct Bins {
  Bins(std::vector<double> values, bool categories) {
    constexpr std::size_t tail = 200;  // one value in so many lies beyond the bins on each side
    std::sort(values.begin(), values.end());
    const double low = values[values.size() / tail],
                 high = values[values.size() - 1 - values.size() / tail];
    const bool whole =
        std::all_of(values.begin(), values.end(), [](double y) { return y == std::floor(y); });
    width = high > low ? (high - low) /
                             std::clamp(std::sqrt(static_cast<double>(values.size())), 5.0, 30.0)
                       : 1;
    if (whole) width = std::ceil(width);
    edge = low - (whole ? 0.5 : 0);
    size = std::max<Index>(2, static_cast<Index>((high - edge) / width) + 1);
    if (categories)
      std::tie(edge, width, size) = std::tuple(
          values[0] - 0.5, 1, fmala::detail::nearest_index(values.back() - values[0]) + 1);
    per_width = 1 / width;
  }

  Index of(double y) const {
    const double place = (y - edge) * per_width;
    return static_cast<Index>(place > 0 ? std::min(place, static_cast<double>(size - 1)) : 0);
  }

  double edge, width, per_width;
  Index size;
};

}  // namespace fmala::formula::detail
