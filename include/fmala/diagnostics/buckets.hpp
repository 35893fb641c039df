#pragma once

#include <algorithm>
#include <array>
#include <numeric>

#include "fmala/core/vector_ops.hpp"

// Sorting spends most of its time on mispredicted comparisons. Dealing values into buckets of equal
// width needs none, and leaves little to sort. Whatever the values, the results are exact.
namespace fmala::detail {

/// The bucket of a value among some finite ones. It never falls as the value rises.
class Buckets {
 public:
  Buckets(Values values, Index buckets) : last_(static_cast<int>(buckets - 1)) {
    simd::Pack low = simd::splat(values[0]), high = low;
    simd::for_packs(count(values), [&](auto at) {
      const simd::Pack own = at(values.data(), values[0]);
      low = own < low ? own : low;
      high = own > high ? own : high;
    });
    double top = values[0];
    for (int lane = 0; lane < simd::lanes; ++lane) {
      bottom_ = std::min(bottom_, low[lane] / 2);
      top = std::max(top, high[lane]);
    }
    per_width_ = std::min(static_cast<double>(buckets) / (top / 2 - bottom_),
                          std::numeric_limits<double>::max());
  }

  int of(double value) const {
    return std::min(static_cast<int>((value / 2 - bottom_) * per_width_), last_);
  }

 private:
  int last_;
  double bottom_ = infinity, per_width_;  // of halves, whose differences do not overflow
};

/// The values that would have these places, counted from 0 and ascending, if all were sorted. All
/// must be finite. `work` is only to save its memory.
template <std::size_t N>
std::array<double, N> order_statistics(Values values, const std::array<Index, N>& places,
                                       std::vector<double>& work) {
  constexpr Index most_buckets = 256;  // of a few hundred values, one or two then share a bucket
  const Buckets buckets(values, most_buckets);
  std::array<int, most_buckets> sizes{};
  for (const double value : values) ++sizes[buckets.of(value)];
  std::array<unsigned char, most_buckets> wanted{};
  std::array<Index, N> among_wanted{};
  Index bucket = 0, below = 0, wanted_below = 0;
  for (std::size_t k = 0; k < N; ++k) {
    for (; below + sizes[bucket] <= places[k]; below += sizes[bucket++])
      wanted_below += wanted[bucket] * sizes[bucket];
    wanted[bucket] = 1;
    among_wanted[k] = wanted_below + places[k] - below;
  }
  work.resize(values.size() + 1);
  auto end = work.begin();
  for (const double value : values) {
    *end = value;
    end += wanted[buckets.of(value)];
  }
  std::sort(work.begin(), end);
  std::array<double, N> found{};
  for (std::size_t k = 0; k < N; ++k) found[k] = work[among_wanted[k]];
  return found;
}

/// The 5%, 50% and 95% points, interpolated as by R. NaN if there are no values, or one is not
/// finite.
inline std::array<double, 3> central_quantiles(Values values, std::vector<double>& work) {
  constexpr std::array shares{0.05, 0.5, 0.95};
  if (values.empty() || !all_finite(values)) return {not_a_number, not_a_number, not_a_number};
  const Index last = count(values) - 1;
  std::array<Index, 6> places{};
  for (std::size_t k = 0; k < places.size(); ++k)
    places[k] = std::min(
        static_cast<Index>(shares[k / 2] * static_cast<double>(last)) + static_cast<Index>(k % 2),
        last);
  std::array<Index, 6> ascending = places;
  std::sort(ascending.begin(), ascending.end());
  const std::array<double, 6> found = order_statistics(values, ascending, work);
  const auto at = [&](Index place) {
    return found[std::find(ascending.begin(), ascending.end(), place) - ascending.begin()];
  };
  std::array<double, 3> points{};
  for (std::size_t k = 0; k < points.size(); ++k)
    points[k] =
        std::lerp(at(places[2 * k]), at(places[2 * k + 1]),
                  shares[k] * static_cast<double>(last) - static_cast<double>(places[2 * k]));
  return points;
}

}  // namespace fmala::detail
