#pragma once

#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Shrinks a bracket around 0 until a point of it is `inside` (Neal 2003). Returns that point,
/// which was the last to be tried, and counts the tries.
template <class Inside>
double shrink_to_slice(double low, double high, const Inside& inside, int& tries, Rng& rng) {
  constexpr int most_tries =
      200;  // the bracket is then far below rounding, so the density is faulty
  for (tries = 1; tries < most_tries; ++tries) {
    const double step = low + (high - low) * uniform(rng);
    if (inside(step)) return step;
    (step < 0 ? low : high) = step;
  }
  inside(0.0);
  return 0;
}

/// One slice update of a number u, whose log density is `value`, from a bracket of this width. The
/// density's last call is at the new value. With `adapt`, the width tends to a few times the
/// slice's. Returns the number of tries.
template <class Density>
int update_by_slice(double& u, double& value, double& width, bool adapt, const Density& density,
                    Rng& rng) {
  constexpr double widening = 1.5, narrowing = 0.85;  // they balance if 29% of first tries succeed
  constexpr double widest = 20;                       // on a log scale, more is never needed
  const double threshold = value + std::log(1 - uniform(rng));
  const double low = -width * uniform(rng);
  int tries = 0;
  u += shrink_to_slice(
      low, low + width, [&](double step) { return (value = density(u + step)) >= threshold; },
      tries, rng);
  if (adapt) width = std::min(width * (tries == 1 ? widening : narrowing), widest);
  return tries;
}

/// Where such a width begins, for a number on a log scale.
inline constexpr double first_slice_width = 2;

/// Of widths or steps in a checkpoint.
inline void transfer_positive(Archive& archive, std::string_view name, Vector& values) {
  archive.field(name, values);
  if (!std::all_of(values.data(), values.data() + values.size(),
                   [](double v) { return v > 0 && v < infinity; }))
    Archive::damaged(name);
}

}  // namespace fmala::detail
