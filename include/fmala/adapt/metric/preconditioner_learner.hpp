#pragma once

#include "fmala/adapt/schedule.hpp"
#include "fmala/core/archive.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// The James-Stein weight of an estimate that is the mean of two halves, against a prior guess.
/// With thousands of coordinates and few effective draws the noise alone would ruin some scale,
/// and the worst scale sets the step size.
class Shrinkage {
 public:
  /// Each half's departure from the guess, for one entry.
  void add(double first, double second) {
    signal_ += (first + second) * (first + second);
    noise_ += (first - second) * (first - second);
  }
  double weight() const { return signal_ > noise_ ? 1 - noise_ / signal_ : 0; }

 private:
  double signal_ = 0;
  double noise_ = 0;
};

/// Learns the precision over the windows of warm-up. With a Hessian it estimates E[-H], which
/// equals E[g g^T] and so is positive definite even where the density is not log-concave. Without
/// one it estimates a diagonal: sd(g) / sd(x), or 1 / var(x) if there is no gradient either.
template <class H>
class PreconditionerLearner {
 public:
  [[gnu::cold]] PreconditionerLearner(const Evaluator<H>& target, H first_precision)
      : needs_(std::min(target.available(), Derivatives::hessian)),
        at_(sized_evaluation(target, needs_)),
        guess_(std::move(first_precision)),
        origin_(filled(curved() ? 0 : target.dimension())),
        gradient_squares_(filled(curved() ? target.dimension() : 0)) {
    for (Vector& sums : sums_)
      sums = filled(curved() ? guess_.values().size() : 4 * target.dimension());
  }

  /// Takes the chain's position after a step of a window. `distance` is that step's expected
  /// squared jump per coordinate, in standard deviations.
  void observe(const Evaluator<H>& target, const Vector& x, Schedule::Window window, Index step,
               double distance) {
    travelled_ += distance;
    if (step == window.first && !curved()) origin_ = x;
    if (curved() && (step - window.first) % (1 + window.length / hessians_per_window(target)) != 0)
      return;
    if (needs_ > Derivatives::none) target.evaluate(x, needs_, at_);
    if (!all_finite(at_.gradient) || !all_finite(at_.hessian.values())) return;
    const std::size_t half = window.in_second_half(step) ? 1 : 0;
    counts_[half] += 1;
    if (curved()) {
      add_scaled(sums_[half], -1, at_.hessian.values());
      for (Index i = 0; i < x.size(); ++i)
        gradient_squares_[i] += at_.gradient[i] * at_.gradient[i];
      return;
    }
    for (Index i = 0; i < x.size(); ++i) {
      const double offset = x[i] - origin_[i];
      const double g = needs_ > Derivatives::none ? at_.gradient[i] : 0;
      double* sums = &sums_[half][4 * i];
      for (const double term : {offset, offset * offset, g, g * g}) *sums++ += term;
    }
  }

  /// Ends a window that ran under `precision`, and returns the next preconditioner.
  [[gnu::cold]] Preconditioner<H> conclude(H precision) {
    Preconditioner<H> sigma(precision);
    if (counts_[0] > 1 && counts_[1] > 1) {
      for (std::size_t half = 0; half < 2; ++half) scale(sums_[half], 1 / counts_[half]);
      curved() ? average_hessians(precision) : match_spreads(precision);
    }
    assign_positive_definite(precision, sigma);
    for (Vector& sums : sums_) fill(sums, 0);
    fill(gradient_squares_, 0);
    counts_ = {};
    travelled_ = 0;
    return sigma;
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.field("learner.guess", guess_.values());
    archive.field("learner.origin", origin_);
    for (Vector& sums : sums_) archive.field("learner.sums", sums);
    archive.field("learner.gradient_squares", gradient_squares_);
    archive.field("learner.counts", counts_);
    archive.field("learner.travelled", travelled_);
  }

 private:
  /// Hessians are dear, and neighbouring ones are alike. So a window takes at most so many, and
  /// fewer where each costs more than a few gradients.
  static constexpr double most_hessians = 48, fewest_hessians = 16, few_gradients = 6;
  /// A precision may halve only when the chain has travelled this far, in squared sds.
  static constexpr double travel_to_halve = 8;
  static constexpr double lost_in_rounding = 1e-10;  // a variance, as a share of the mean square

  static Index hessians_per_window(const Evaluator<H>& target) {
    const double afforded = most_hessians * few_gradients * target.cost(Derivatives::gradient) /
                            target.cost(Derivatives::hessian);
    return nearest_index(std::fmax(std::fmin(afforded, most_hessians), fewest_hessians));
  }

  bool curved() const { return needs_ == Derivatives::hessian; }

  void average_hessians(H& precision) const {
    const Vector before = diagonal_of(precision);
    Vector unit(before.size());
    for (Index i = 0; i < unit.size(); ++i) unit[i] = 1 / std::sqrt(before[i]);
    const Vector& guess = guess_.values();
    double along = 0;
    double length = 0;
    guess_.for_each_entry([&](Index i, Index j, Index at) {
      const double scaled = guess[at] * std::pow(unit[i] * unit[j], 2);
      along += scaled * (sums_[0][at] + sums_[1][at]) / 2;
      length += scaled * guess[at];
    });
    const double multiple = along > 0 ? along / length : 1;
    Shrinkage shrinkage;
    guess_.for_each_entry([&](Index i, Index j, Index at) {
      shrinkage.add((sums_[0][at] - multiple * guess[at]) * unit[i] * unit[j],
                    (sums_[1][at] - multiple * guess[at]) * unit[i] * unit[j]);
    });
    // The weight is known no better than this. At 0 a guess that is flat in some oblique direction
    // would stay so, and keep the chain too slow to show otherwise.
    const double weight =
        std::max(shrinkage.weight(), 1 / std::sqrt(static_cast<double>(guess.size())));
    combine(weight / 2, plus_scaled(sums_[0], 1, sums_[1]), (1 - weight) * multiple, guess,
            precision.values());
    // A coordinate that lingered in a flat spot must not be given a long step on that evidence.
    for (Index i = 0; i < before.size(); ++i)
      precision(i, i) = std::max(precision(i, i), before[i] / (1 + travelled_ / travel_to_halve));
    // The Hessian of exp(-|x|) is zero wherever it exists; E[g^2] still gives the scale.
    guess_.for_each_entry([&](Index i, Index j, Index at) {
      const bool flat =
          i == j && sums_[0][at] == 0 && sums_[1][at] == 0 && gradient_squares_[i] > 0;
      if (flat) precision.values()[at] = gradient_squares_[i] / (counts_[0] + counts_[1]);
    });
  }

  /// The log precision of coordinate i from means of x, x^2, g and g^2; NaN if it has not moved.
  static double log_precision(const Vector& means, Index i) {
    const double* const m = &means[4 * i];
    const double x_variance = m[1] - m[0] * m[0];
    const double g_variance = m[3] - m[2] * m[2];
    if (!(x_variance > lost_in_rounding * m[1])) return not_a_number;
    return g_variance > lost_in_rounding * m[3] ? std::log(g_variance / x_variance) / 2
                                                : -std::log(x_variance);
  }

  void match_spreads(H& precision) const {
    const Index d = guess_.dimension();
    Vector both(4 * d);
    combine(0.5, sums_[0], 0.5, sums_[1], both);
    // The change in log precision that each half asks for, and that both do.
    std::array<Vector, 3> change{filled(d), filled(d), filled(d)};
    for (Index i = 0; i < d; ++i) {
      const std::array estimates{log_precision(sums_[0], i), log_precision(sums_[1], i),
                                 log_precision(both, i)};
      for (std::size_t k = 0; k < 3 && all_finite(estimates); ++k)
        change[k][i] = estimates[k] - std::log(precision(i, i));
    }
    const std::array common{mean(all(change[0])), mean(all(change[1])), mean(all(change[2]))};
    Shrinkage shrinkage;
    for (Index i = 0; i < d; ++i) shrinkage.add(change[0][i] - common[0], change[1][i] - common[1]);
    for (Index i = 0; i < d; ++i)
      precision(i, i) *= std::exp(common[2] + shrinkage.weight() * (change[2][i] - common[2]));
  }

  Derivatives needs_;
  Evaluation<H> at_;
  H guess_;  // the first precision, from the mode: free of Monte Carlo noise
  Vector origin_;
  Vector gradient_squares_;
  std::array<Vector, 2> sums_;  // over each half of the window
  std::array<double, 2> counts_{};
  double travelled_ = 0;
};

}  // namespace fmala::detail
