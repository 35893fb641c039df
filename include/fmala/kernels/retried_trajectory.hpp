#pragma once

#include "fmala/kernels/kernel.hpp"
#include "fmala/kernels/refined_path.hpp"
#include "fmala/kernels/trajectory_rules.hpp"

namespace fmala::detail {

/// A MALA trajectory that is tried again with shorter steps if it fails badly: delayed rejection,
/// as in Modi, Barnett and Carpenter (2024). So a chain can enter and leave a sharply curved region
/// that its usual step cannot.
///
/// The first try is Trajectory<Mala> itself. Each further one has the same noise and covers the
/// same time, and the first that keeps its energy is the proposal. It is accepted only if the tries
/// from its end, going back, would have come to the same step. That makes the chain reversible.
class RetriedTrajectory {
 public:
  using Steps = RefinedPath::Steps;

  /// For the tuning of the step, `first_probability` is that of the first try alone.
  StepInfo step(Field& field, const Steps& steps, const Watcher* watcher, Rng& rng) {
    noise_.resize(field.with(Field::Known::force).position.size());
    rng.fill_normal(noise_);
    const Try first = follow(field, field.at, noise_, steps, 0, watcher, candidate_);
    StepInfo info = first.rejection == Rejection::none ? accept_or_reject(first.log_ratio, rng)
                                                       : StepInfo{.rejection = first.rejection};
    first_probability = info.acceptance_probability;
    if (!info.accepted && first.failed_badly()) info = retry(field, steps, rng);
    if (!info.accepted) return info;
    std::swap(field.at, candidate_);
    field.changed(Field::Known::force);
    return info;
  }

  double first_probability = 0;

 private:
  using Point = Field::Point;

  /// A tuned trajectory on a smooth density never loses this much energy.
  static constexpr double bad_error = 4;

  struct Try : RefinedPath::End {
    /// A sound trajectory that leaves the support would do so at any step.
    bool failed_badly() const {
      return rejection == Rejection::none ? log_ratio < -bad_error
                                          : rejection == Rejection::non_finite_proposal;
    }
    double probability() const {
      return rejection == Rejection::none ? std::min(1.0, std::exp(log_ratio)) : 0;
    }
  };

  StepInfo retry(Field& field, const Steps& steps, Rng& rng) {
    for (int depth = 1; depth <= RefinedPath::deepest; ++depth) {
      const Try ahead = follow(field, field.at, noise_, steps, depth, nullptr, candidate_);
      if (ahead.failed_badly()) continue;
      if (ahead.rejection != Rejection::none) return {.rejection = ahead.rejection};
      Vector noise_back;
      path_.noise_at(candidate_, -1, noise_back);
      double first_probability_back = 0;
      for (int earlier = 0; earlier < depth; ++earlier) {
        const Try back = follow(field, candidate_, noise_back, steps, earlier, nullptr, ghost_);
        if (!back.failed_badly()) return {.rejection = Rejection::metropolis};
        if (earlier == 0) first_probability_back = back.probability();
      }
      return accept_or_reject(
          ahead.log_ratio + std::log1p(-first_probability_back) - std::log1p(-first_probability),
          rng);
    }
    return {.rejection = Rejection::non_finite_proposal};
  }

  Try follow(Field& field, const Point& from, const Vector& noise, const Steps& steps, int depth,
             const Watcher* watcher, Point& to) {
    const Tolerance tolerance{
        bad_error, depth > 0 ? bad_error : static_cast<double>(noise.size()) - hopeless_log_ratio};
    return {path_.follow(field, from, noise, steps, depth, tolerance, watcher, to)};
  }

  RefinedPath path_;
  Point candidate_, ghost_;
  Vector noise_;
};

}  // namespace fmala::detail
