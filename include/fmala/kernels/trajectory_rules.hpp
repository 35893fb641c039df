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

/// Whether the jitter of this mean length already meets the cap.
inline bool is_near_cap(double length, Index longest) {
  return longest > 1 && length >= 0.9 * static_cast<double>(longest);
}

/// A trajectory whose log ratio is below this is counted as having blown up.
inline constexpr double hopeless_log_ratio = -1000;

}  // namespace fmala::detail
