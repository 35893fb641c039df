#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "fmala/core/poll.hpp"
#include "fmala/core/step_info.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

/// Is shown each point x_k of a trajectory at which the density is finite, with its k.
using Watcher = std::function<void(Index, const Vector&)>;

/// How far the value that a trajectory monitors may range. Beyond `sound`, any failure counts as
/// its blowing up; beyond `widest` it is ended.
struct Tolerance {
  double sound, widest;
};

/// Störmer's recurrence x_(k+1) = 2 x_k - x_(k-1) + a(x_k), which is the leapfrog. Every trajectory
/// is followed here. A path, which begins at x_1, holds the points and gives the acceleration:
///
///   arrive()     evaluates the target, and returns the value to monitor: a log density or an
///   energy fault()      says why that was not finite advance()    goes to the next point, and
///   finish() ends at this one; both return a Rejection position()
///
/// `first` is the monitored value at x_0. The verdict depends on the set of points and not on their
/// order, so the reverse trajectory would get the same.
template <class Path>
Rejection integrate(Path& path, Index steps, double first, Tolerance tolerance,
                    const Watcher* watcher) {
  constexpr Index steps_per_poll = 16;  // keeps its cost out of the shortest steps
  double low = first, high = first;
  const auto verdict = [&](Rejection reason) {
    return reason != Rejection::none && high - low > tolerance.sound
               ? Rejection::non_finite_proposal
               : reason;
  };
  for (Index k = 1;; ++k) {
    if (k % steps_per_poll == 0) poll();
    const double value = path.arrive();
    if (!std::isfinite(value)) return verdict(path.fault());
    low = std::min(low, value);
    high = std::max(high, value);
    if (high - low > tolerance.widest) return Rejection::non_finite_proposal;
    if (watcher != nullptr) (*watcher)(k, path.position());
    if (k == steps) return verdict(path.finish());
    if (const Rejection reason = path.advance(); reason != Rejection::none) return verdict(reason);
  }
}

}  // namespace fmala::detail
