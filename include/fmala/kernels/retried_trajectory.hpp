#pragma once

#include "fmala/kernels/field.hpp"
#include "fmala/kernels/integrator.hpp"
#include "fmala/kernels/kernel.hpp"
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
  struct Steps {
    double size;  // MALA's h, which is the square of a leapfrog step
    Index count;
    const std::function<double(double)>& variance_factor;
  };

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
  /// Four further tries reach a curvature 6561 times the usual. Coarser ones would waste steps, and
  /// finer ones would less often agree with the tries going back.
  static constexpr int most_retries = 4;
  static constexpr Index refinement = 3;
  static constexpr Index most_steps = 10'000;  // bounds a draw's work; such a try covers less time

  struct Try {
    Rejection rejection;  // none if it came to its end
    double log_ratio;

    /// A sound trajectory that leaves the support would do so at any step.
    bool failed_badly() const {
      return rejection == Rejection::none ? log_ratio < -bad_error
                                          : rejection == Rejection::non_finite_proposal;
    }
    double probability() const {
      return rejection == Rejection::none ? std::min(1.0, std::exp(log_ratio)) : 0;
    }
  };

  /// The path whose acceleration is the force, and which monitors minus the energy. The momentum is
  /// half a step ahead of the point.
  struct Path {
    Field& field;
    Point& at;
    Vector& momentum;
    double step, variance;
    double value = 0;

    const Vector& position() const { return at.position; }
    static Rejection finish() { return Rejection::none; }

    double arrive() {
      field.evaluate(at);
      const auto kick = [p = momentum.data(), f = at.force.data(), half = step / 2](auto i) {
        const simd::Pack here = i(p) + half * i(f);
        i.put(p, here + half * i(f));
        return here;
      };
      return value = at.log_density - simd::squared_norm(momentum.size(), kick) / (2 * variance);
    }

    Rejection fault() const {
      return !std::isfinite(at.log_density) ? Rejection::non_finite_density
             : all_finite(at.force)         ? Rejection::non_finite_proposal
                                            : Rejection::non_finite_derivative;
    }

    Rejection advance() {
      field.metric->advance(step, momentum, at.position, field.scratch);
      return Rejection::none;
    }
  };

  StepInfo retry(Field& field, const Steps& steps, Rng& rng) {
    for (int depth = 1; depth <= most_retries; ++depth) {
      const Try ahead = follow(field, field.at, noise_, steps, depth, nullptr, candidate_);
      if (ahead.failed_badly()) continue;
      if (ahead.rejection != Rejection::none) return {.rejection = ahead.rejection};
      const double step = step_at(depth, steps);
      Vector noise_back = plus_scaled(momentum_, -step / 2, candidate_.force);
      scale(noise_back, -1 / std::sqrt(steps.variance_factor(step * step)));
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

  static Index parts_at(int depth) { return depth == 0 ? 1 : refinement * parts_at(depth - 1); }
  static double step_at(int depth, const Steps& steps) {
    return std::sqrt(steps.size) / static_cast<double>(parts_at(depth));
  }

  Try follow(Field& field, const Point& from, const Vector& noise, const Steps& steps, int depth,
             const Watcher* watcher, Point& to) {
    const double step = step_at(depth, steps);
    Path path{field, to, momentum_, step, steps.variance_factor(step * step)};
    to.position = from.position;
    momentum_.resize(noise.size());
    combine(std::sqrt(path.variance), noise, step / 2, from.force, momentum_);
    path.advance();
    // Later steps cannot overflow: their energies, which are finite, bound their momenta.
    if (!all_finite(to.position)) return {Rejection::non_finite_proposal, 0};
    const double first = from.log_density - dot(noise, noise) / 2;
    const Tolerance tolerance{
        bad_error, depth > 0 ? bad_error : static_cast<double>(noise.size()) - hopeless_log_ratio};
    const Index count = std::min(steps.count * parts_at(depth), std::max(steps.count, most_steps));
    const Rejection rejection = integrate(path, count, first, tolerance, watcher);
    return {rejection, path.value - first};
  }

  Point candidate_, ghost_;
  Vector noise_, momentum_;
};

}  // namespace fmala::detail
