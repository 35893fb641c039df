#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/kernels/kernel.hpp"
#include "fmala/kernels/proposal_state.hpp"
#include "fmala/kernels/trajectory_rules.hpp"

namespace fmala::detail {

/// A MALA trajectory that is tried again with shorter steps if it fails badly: delayed rejection,
/// as in Modi, Barnett and Carpenter (2024). So a chain can enter and leave a sharply curved region
/// that its usual step cannot.
///
/// The first try is Trajectory<Mala> itself. Each further one has the same noise and covers the
/// same time, and the first that keeps its energy is the proposal. It is accepted only if the tries
/// from its end, going back, would have come to the same step. That makes the chain reversible.
///
/// With Sigma = C C^T, `Geometry` has evaluate(x, force), which gives the log density and sets the
/// force to C^T g, and advance(length, p, x), which adds length C p to x.
template <class Geometry>
class RetriedTrajectory {
 public:
  struct Point {
    Vector position, force;
    double log_density = 0;
  };

  struct Steps {
    double size;  // MALA's h, which is the square of a leapfrog step
    Index count;
    const std::function<double(double)>& variance_factor;
  };

  /// Moves `at`. For the tuning of the step, `first_probability` is that of the first try alone.
  StepInfo step(Geometry& geometry, Point& at, const Steps& steps, const Watcher* watcher,
                Rng& rng) {
    noise_.resize(at.position.size());
    rng.fill_normal(noise_);
    const Try first = follow(geometry, at, noise_, steps, 0, watcher, candidate_);
    StepInfo info = first.rejection == Rejection::none ? accept_or_reject(first.log_ratio, rng)
                                                       : StepInfo{.rejection = first.rejection};
    first_probability = info.acceptance_probability;
    if (!info.accepted && first.failed_badly) info = retry(geometry, at, steps, rng);
    if (info.accepted) std::swap(at, candidate_);
    return info;
  }

  double first_probability = 0;

 private:
  /// A tuned trajectory on a smooth density never loses this much energy.
  static constexpr double bad_error = 4;
  /// Four further tries reach a curvature 6561 times the usual. Coarser ones would waste steps, and
  /// finer ones would less often agree with the tries going back.
  static constexpr int most_retries = 4;
  static constexpr Index refinement = 3;
  static constexpr Index most_steps = 10'000;  // bounds a draw's work; such a try covers less time

  struct Try {
    Rejection rejection;  // none if it came to its end
    bool failed_badly;
    double log_ratio = -infinity;

    double probability() const {
      return rejection == Rejection::none ? std::min(1.0, std::exp(log_ratio)) : 0;
    }
  };

  StepInfo retry(Geometry& geometry, const Point& at, const Steps& steps, Rng& rng) {
    for (int level = 1; level <= most_retries; ++level) {
      const Try ahead = follow(geometry, at, noise_, steps, level, nullptr, candidate_);
      if (ahead.failed_badly) continue;
      if (ahead.rejection != Rejection::none) return {.rejection = ahead.rejection};
      const Vector noise_back = momentum_;
      double first_probability_back = 0;
      for (int earlier = 0; earlier < level; ++earlier) {
        const Try back = follow(geometry, candidate_, noise_back, steps, earlier, nullptr, ghost_);
        if (!back.failed_badly) return {.rejection = Rejection::metropolis};
        if (earlier == 0) first_probability_back = back.probability();
      }
      return accept_or_reject(
          ahead.log_ratio + std::log1p(-first_probability_back) - std::log1p(-first_probability),
          rng);
    }
    return {.rejection = Rejection::non_finite_proposal};
  }

  /// Leapfrog steps from `from` to `to`. It leaves in `momentum_` the noise that leads back. A try
  /// ends early once its energies span too much, which the reverse of it would find too.
  Try follow(Geometry& geometry, const Point& from, const Vector& noise, const Steps& steps,
             int level, const Watcher* watcher, Point& to) {
    const Index parts = std::lround(std::pow(refinement, level));
    const Index count = std::min(steps.count * parts, std::max(steps.count, most_steps));
    const double length = std::sqrt(steps.size) / static_cast<double>(parts);
    const double variance = steps.variance_factor(length * length);
    const double widest =
        level == 0 ? -hopeless_log_ratio + static_cast<double>(noise.size()) : bad_error;
    const double first = from.log_density - dot(noise, noise) / 2;
    double low = 0, high = 0, log_ratio = 0;
    to.position = from.position;
    to.force.resize(noise.size());
    momentum_.resize(noise.size());
    combine(std::sqrt(variance), noise, length / 2, from.force, momentum_);
    for (Index k = 1; k <= count; ++k) {
      constexpr Index steps_per_poll = 16;  // keeps its cost out of the shortest steps
      if (k % steps_per_poll == 0) poll();
      geometry.advance(length, momentum_, to.position);
      if (!all_finite(to.position)) return {Rejection::non_finite_proposal, true};
      to.log_density = geometry.evaluate(to.position, to.force);
      // A sound trajectory that leaves the support would do so at any step.
      if (!std::isfinite(to.log_density))
        return {Rejection::non_finite_density, high - low > bad_error};
      if (watcher != nullptr) (*watcher)(k, to.position);
      const double square =
          simd::squared_norm(noise.size(), combination(1, momentum_, length / 2, to.force));
      if (std::isnan(square)) return {Rejection::non_finite_derivative, high - low > bad_error};
      log_ratio = to.log_density - square / (2 * variance) - first;
      low = std::min(low, log_ratio);
      high = std::max(high, log_ratio);
      if (high - low > widest) return {Rejection::non_finite_proposal, true};
      if (k < count) add_scaled(momentum_, length, to.force);
    }
    combine(-1 / std::sqrt(variance), momentum_, -length / 2 / std::sqrt(variance), to.force,
            momentum_);
    return {Rejection::none, log_ratio < -bad_error, log_ratio};
  }

  Point candidate_, ghost_;
  Vector noise_, momentum_;
};

}  // namespace fmala::detail
