#pragma once

#include <numbers>

#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// A trajectory's length is uniform within this share of (mean - 1) about its mean, and then
/// rounded at random. A fixed length could make a chain periodic.
inline constexpr double length_jitter = 0.3;

/// The time L sqrt(h) that turns a standard Gaussian's state by a right angle.
inline constexpr double quarter_turn = std::numbers::pi / 2;

template <class Generator>
Index draw_length(double mean, Index longest, Generator& generator) {
  if (mean == 1) return 1;
  const double spread = length_jitter * (mean - 1) * (2 * uniform(generator) - 1);
  return std::min(static_cast<Index>(mean + spread + uniform(generator)), longest);
}

/// Follows the log density along a trajectory, to end one that is blowing up. Its verdict depends
/// on the set of points and not on their order, so the reverse trajectory would get the same.
class DensityRange {
 public:
  DensityRange(double first, Index dimension)
      : low_(first), high_(first), size_(static_cast<double>(dimension)) {}

  /// False once the range is absurd.
  bool admits(double log_density) {
    low_ = std::min(low_, log_density);
    high_ = std::max(high_, log_density);
    return high_ - low_ < absurd + absurd_per_coordinate * size_;
  }

  /// Whether the points so far could belong to a sound trajectory.
  bool ordinary() const { return high_ - low_ < unusual + size_; }

 private:
  /// A sound trajectory's log density varies by about sqrt(d), so both limits are generous.
  static constexpr double absurd = 1e9, absurd_per_coordinate = 1e3, unusual = 1e3;

  double low_, high_, size_;
};

/// A trajectory whose log ratio is below this is counted as having blown up.
inline constexpr double hopeless_log_ratio = -1000;

}  // namespace fmala::detail
