#pragma once

#include "fmala/adapt/metric/cloud.hpp"
#include "fmala/adapt/start/secants.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// The model at x. Its log density is minus infinity unless all is finite, and it is never called
/// with an x that is not.
inline Visit visit_at(const Evaluator<Diagonal>& target, Vector x) {
  poll();
  Evaluation<Diagonal> at = sized_evaluation(target, Derivatives::gradient);
  at.log_density = -infinity;
  if (all_finite(x)) target.evaluate(x, Derivatives::gradient, at);
  const bool finite = std::isfinite(at.log_density) && all_finite(at.gradient);
  return {std::move(x), std::move(at.gradient), finite ? at.log_density : -infinity};
}

/// Takes a start from far out to the edge of the bulk, by a bounded number of quasi-Newton steps.
/// It seeks no mode, which may lie down a funnel: it stops once it gains little mass.
class Climb {
 public:
  Climb(const Evaluator<Diagonal>& target, Visit from) : target_(target), at_(std::move(from)) {}

  [[gnu::cold]] Visit run() {
    const auto d = static_cast<double>(at_.position.size());
    Visit heaviest = at_;
    std::vector<double> masses{-infinity};  // the most so far, after each step
    for (int step = 0; step < most_steps && std::isfinite(at_.log_density) && advance(); ++step) {
      // Laplace's approximation, as if every direction were as stiff as the last.
      const double mass =
          at_.log_density - (secants_.empty() ? 0 : d / 2 * std::log(secants_.stiffness()));
      if (mass > masses.back() || secants_.empty()) heaviest = at_;
      masses.push_back(secants_.empty() ? masses.back() : std::max(mass, masses.back()));
      if (count(masses) > steps_to_judge &&
          masses.back() - masses[count(masses) - 1 - steps_to_judge] <
              gain_per_coordinate * d + least_gain)
        break;
    }
    return heaviest;
  }

 private:
  static constexpr int most_steps = 100;
  static constexpr std::size_t secants_kept = 8;  // each holds two vectors

  /// A few trajectories gain this much for as many gradients, and cannot overshoot the bulk.
  static constexpr Index steps_to_judge = 4;
  static constexpr double gain_per_coordinate = 2, least_gain = 5;
  /// A step is cut to a third until it gains, or doubled while it keeps this share of its slope.
  static constexpr int most_cuts = 12, most_doublings = 6;
  static constexpr double sufficient_gain = 1e-4, steep = 0.3;
  /// After a gain of so many times what is left, the curvature behind says nothing of that ahead.
  static constexpr double far = 3, far_per_coordinate = 100;

  Visit along(const Vector& p, double length) const {
    return visit_at(target_, plus_scaled(at_.position, length, p));
  }

  /// The share of p that moves no coordinate by more than 1 plus its size. A model may take very
  /// long far from where it has been, as when a rate makes its equations stiff.
  double trusted_share(const Vector& p) const {
    double share = infinity;
    for (Index i = 0; i < p.size(); ++i)
      share = std::min(share, (1 + std::abs(at_.position[i])) / std::abs(p[i]));
    return share;
  }

  Visit search_line(const Vector& p) const {
    const double slope = dot(p, at_.gradient), trusted = trusted_share(p);
    double length = 1;
    Visit next = along(p, length);
    for (int cuts = 0; !(next.log_density > at_.log_density + sufficient_gain * length * slope);
         ++cuts) {
      if (cuts == most_cuts) return {.log_density = -infinity};
      next = along(p, length /= 3);
    }
    for (int k = 0; k < most_doublings && length >= 1 && 2 * length <= trusted &&
                    dot(next.gradient, p) > steep * slope;
         ++k) {
      Visit further = along(p, length *= 2);
      if (!(further.log_density > next.log_density)) break;
      next = std::move(further);
    }
    return next;
  }

  /// False if nothing more can be gained.
  bool advance() {
    Vector p = secants_.direction(at_.gradient, [](const Vector& v) { return v; });
    const double trusted = trusted_share(p);
    if (!std::isfinite(trusted) || !all_finite(p)) return false;
    scale(p, secants_.empty() ? trusted / 2 : std::min(trusted, 1.0));
    Visit next = search_line(p);
    if (!std::isfinite(next.log_density)) {
      const bool may_be_stale = !secants_.empty();
      secants_.clear();
      return may_be_stale;
    }
    secants_.add(plus_scaled(next.position, -1, at_.position),
                 plus_scaled(at_.gradient, -1, next.gradient));
    if (next.log_density - at_.log_density >
        far * std::abs(next.log_density) + far_per_coordinate * static_cast<double>(p.size()))
      secants_.clear();
    at_ = std::move(next);
    return true;
  }

  const Evaluator<Diagonal>& target_;
  Visit at_;
  Secants secants_{secants_kept};
};

}  // namespace fmala::detail
