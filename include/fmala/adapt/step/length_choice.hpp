#pragma once

#include "fmala/adapt/step/jump_curves.hpp"
#include "fmala/core/normal_distribution.hpp"
#include "fmala/kernels/trajectory_rules.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala::detail {

/// The rest of a sweep that the trajectories are part of: the other moves, if any.
struct RestOfSweep {
  double cost = 0;
  double autocorrelation_time = 0;
  Index fewest_repeats = 1;  // of the trajectory; 0 if the other moves can do without it
  Index most_repeats = 1;
};

/// From 0.4 to 2 times the usual length, to see both sides of the best.
inline double trial_length(double usual, Rng& rng) {
  const double u = uniform(rng);
  return std::max(1.0, usual * (0.4 + 1.6 * u) + 0.5 * u);
}

struct LengthChoice {
  double step_size;
  double length;
  Index repeats;
  bool go_further;  // the chain is slow, or the length is at the edge of what was tried
  double autocorrelation_time = 0;
};

/// Finds the length, and the step no larger than the one tried, that give the most effective draws
/// for their work. A short trajectory gains from a step that fits its time a whole number of times.
struct LengthSearch {
  const JumpCurves& curves;
  TrajectoryCost cost;
  RestOfSweep rest;
  double step_size, acceptance;  // as tried
  double error_order;            // the log ratio's sd grows as this power of h
  bool may_shrink;
  double longest;

  [[gnu::cold]] LengthChoice best() const {
    LengthChoice found{step_size, 1, rest.fewest_repeats, false};
    double least = infinity;
    if (rest.fewest_repeats == 0) {
      const double time = curves.autocorrelation_time({}, 0);
      least = distrusted(time) * rest.cost;
      found.go_further = time > slow_time;
    }
    const Index fewest = std::max<Index>(rest.fewest_repeats, 1);
    const double error = normal_quantile(std::clamp(acceptance, least_acceptance, 1.0) / 2);
    for (int shrinkings = 0; shrinkings <= (may_shrink ? most_shrinkings : 0); ++shrinkings) {
      const double shrink = std::pow(shrink_factor, shrinkings);
      const double h = step_size * shrink;
      const double accepted = 2 * normal_cdf(error * std::pow(shrink, error_order));
      const double reach = std::clamp(curves.horizon() / std::sqrt(h), 1.0, longest);
      for (double length = 1; length <= reach; length = next_length(length, reach)) {
        const JumpCurves::Weights mixture = jittered(length, std::sqrt(h), accepted);
        for (Index repeats = fewest; repeats <= rest.most_repeats; repeats += 1 + repeats / 3) {
          // What looks slow in the field may vary with the hyperparameters alone, where no repeat
          // helps. So repeats take at most half of a sweep, which at worst doubles their cost.
          const double moving =
              static_cast<double>(repeats) * (cost.fixed + length * cost.per_step);
          if (repeats > fewest && moving > rest.cost) break;
          const double time =
              std::hypot(curves.autocorrelation_time(mixture, repeats), rest.autocorrelation_time);
          const double work =
              distrusted(time) * (rest.cost + moving) *
              std::pow(length * std::sqrt(h),
                       rest.cost > 0 ? -preference_within_sweep : -preference_for_length);
          if (!(work < least)) continue;
          least = work;
          found = {h, length, repeats,
                   (length > near_the_edge * reach && reach > 2) ||
                       (rest.fewest_repeats > 0 && time > slow_time + rest.autocorrelation_time),
                   time};
        }
      }
    }
    return found;
  }

 private:
  /// Steps are tried down to a third of the adapted one, finely enough to fit any short time.
  static constexpr double shrink_factor = 0.87;
  static constexpr int most_shrinkings = 8;
  static constexpr double length_growth =
      1.07;  // the work is flat near its least, so this is fine enough
  static constexpr double least_acceptance = 1e-3;  // keeps its normal quantile finite
  /// The first autocorrelation misses slow components, and more so the slower the chain. So times
  /// beyond `trusted_time` count for more, and a near tie goes to the longer trajectory; less so
  /// within a sweep, whose other moves also help.
  static constexpr double trusted_time = 3, distrust = 0.3;
  static constexpr double preference_for_length = 0.2, preference_within_sweep = 0.1;
  /// Longer trajectories are tried next if the best is near the longest tried, or still slow. A
  /// trajectory that is optional is not to blame for the latter.
  static constexpr double near_the_edge = 0.8, slow_time = 8;

  static double distrusted(double time) {
    return time * std::pow(std::max(1.0, time / trusted_time), distrust);
  }

  static double next_length(double length, double reach) {
    const double next = std::ceil(length_growth * length);
    return next > reach && length < std::floor(reach) ? std::floor(reach) : next;
  }

  JumpCurves::Weights jittered(double length, double step_time, double accepted) const {
    JumpCurves::Weights mixture{};
    constexpr int nodes = 6;
    for (int k = 0; k < nodes; ++k) {
      const double drawn = length + length_jitter * (length - 1) * ((2.0 * k + 1) / nodes - 1);
      const double up = drawn - std::floor(drawn);
      curves.mix_in(std::floor(drawn) * step_time, accepted * (1 - up) / nodes, mixture);
      curves.mix_in(std::ceil(drawn) * step_time, accepted * up / nodes, mixture);
    }
    return mixture;
  }
};

}  // namespace fmala::detail
