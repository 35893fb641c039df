#pragma once

#include <algorithm>
#include <cmath>
#include <fmala/core/vector_ops.hpp>
#include <span>

namespace fmala::formula::detail {

/// A few ranges of a field, between which anything costly is interpolated for each draw's range.
class RangeGrid {
 public:
  struct Place {
    Index below;
    double share;  ///< of the way to the next
  };

  explicit RangeGrid(std::span<const double> ranges)
      : least_(*std::min_element(ranges.begin(), ranges.end())) {
    for (const double range : ranges) {
      const double steps = std::log(range / least_) / step;
      places_.push_back({static_cast<Index>(steps), steps - std::floor(steps)});
      size_ = std::max(size_, places_.back().below + 2);
    }
  }

  Index size() const { return size_; }
  double operator[](Index k) const { return least_ * std::exp(step * static_cast<double>(k)); }
  Place place_of(Index draw) const { return places_[draw]; }

 private:
  static constexpr double step = 0.25;  // in the log, over which a correlation bends by under 0.005

  double least_;
  Index size_ = 0;
  std::vector<Place> places_;
};

}  // namespace fmala::formula::detail
