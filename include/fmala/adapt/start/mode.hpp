#pragma once

#include "fmala/adapt/start/secants.hpp"
#include "fmala/core/poll.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/models/kriging.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Climbs towards a mode. Both methods stop when a step gains less than `tolerance`.
template <class H>
class Ascent {
 public:
  /// Both keep to any `zero_sums` that their start has.
  Ascent(const Evaluator<H>& target, double tolerance, const ZeroSums* zero_sums = nullptr)
      : target_(target),
        zero_sums_(zero_sums),
        needs_(std::min(target.available(), Derivatives::hessian)),
        tolerance_(tolerance),
        at_(sized_evaluation(target, needs_)) {}

  /// The evaluation at the point where the last climb ended.
  const Evaluation<H>& at() const { return at_; }

  /// Of the points that Newton's method passed, the one with the most mass around it, if that is
  /// far more than at the end. Down a funnel the density rises while the mass falls. Otherwise
  /// empty.
  Vector point_before_funnel() const {
    // A skewed coordinate's mass peaks a little to one side of its mode.
    constexpr double margin = 3, margin_per_coordinate = 0.02;
    return most_mass_ - last_mass_ >
                   margin + margin_per_coordinate * static_cast<double>(heaviest_.size())
               ? heaviest_
               : Vector();
  }

  /// Newton's method. It leaves in `sigma` minus the Hessian at x, made positive definite.
  void newton(Vector& x, Preconditioner<H>& sigma, int iterations) {
    target_.evaluate(x, needs_, at_);
    H precision = at_.hessian;
    for (int k = 0; k < iterations; ++k) {
      // A trust region for each coordinate, gone at the mode: with one global step length, a
      // single flat coordinate would hold back a million others.
      constexpr double trusted_move = 2;  // times 1 + |x|
      scale(precision.values() = at_.hessian.values(), -1);
      for (Index i = 0; i < x.size(); ++i) {
        precision(i, i) = std::abs(precision(i, i)) +
                          std::abs(at_.gradient[i]) / trusted_move / (1 + std::abs(x[i]));
      }
      assign_positive_definite(precision, sigma);
      last_mass_ = at_.log_density - sigma.log_det_precision() / 2;
      if (last_mass_ > most_mass_) heaviest_ = x;
      most_mass_ = std::max(most_mass_, last_mass_);
      if (!(advance(x, newton_step(sigma)) > tolerance_)) break;
    }
    scale(precision.values() = at_.hessian.values(), -1);
    assign_positive_definite(precision, sigma);
  }

  /// The same from near the mode, where plain steps serve and a Gaussian needs one factorisation.
  void polish(Vector& x, Preconditioner<H>& sigma, int iterations) {
    target_.evaluate(x, needs_, at_);
    H precision = at_.hessian;
    for (int k = 0; k < most_plain_steps; ++k) {
      scale(precision.values() = at_.hessian.values(), -1);
      if (k > 0 && same_bytes(precision.values().data(), sigma.precision().values().data(),
                              precision.values().size()))
        return;
      if (!sigma.try_assign(precision)) break;
      const Vector step = newton_step(sigma);
      const double promised = dot(step, at_.gradient) / 2;
      if (promised < tolerance_) return;
      if (!(advance(x, step) > promised / 2)) break;
    }
    newton(x, sigma, iterations);
  }

  /// Limited-memory BFGS, preconditioned by `sigma`.
  [[gnu::cold]] void quasi_newton(Vector& x, const Preconditioner<H>& sigma, int iterations) {
    target_.evaluate(x, needs_, at_);
    Secants history(secants_kept);
    const std::optional<Kriging> kriging = kriging_for(sigma);
    const auto guess = [&](const Vector& v) { return solve(sigma, kriging, v); };
    for (int k = 0, small_gains = 0; k < iterations && small_gains < most_small_gains; ++k) {
      const Vector from = x, gradient = at_.gradient;
      small_gains =
          advance(x, history.direction(gradient, guess)) > tolerance_ ? 0 : small_gains + 1;
      history.add(plus_scaled(x, -1, from), plus_scaled(gradient, -1, at_.gradient));
      if (small_gains > 0) history.forget_oldest();
    }
  }

 private:
  static constexpr int most_plain_steps = 4;  // if they have not converged, the mode was not near
  static constexpr int most_small_gains = 3;  // in a row; one alone may come from a stale history
  static constexpr std::size_t secants_kept = 5;  // each holds two vectors
  /// Armijo's rule: a step must gain this share of what its slope promises.
  static constexpr double sufficient_gain = 0.01;
  /// A quadratic gains half its slope; much more means that the step is too short.
  static constexpr double gain_of_short_step = 0.6;
  /// Wide enough for a first step that is wrong by sixty orders of magnitude.
  static constexpr int most_halvings = 200, most_doublings = 60;
  static constexpr double relative_rounding = 1e-13;  // of a log density that is a long sum

  std::optional<Kriging> kriging_for(const Preconditioner<H>& sigma) const {
    if constexpr (std::is_same_v<H, Sparse>) {
      if (zero_sums_ != nullptr) return Kriging(*zero_sums_, sigma);
    }
    return {};
  }

  static Vector solve(const Preconditioner<H>& sigma, const std::optional<Kriging>& kriging,
                      const Vector& v) {
    Vector step = sigma.covariance_times(v);
    if (Vector rest; kriging) kriging->split(step, rest);
    return step;
  }

  Vector newton_step(const Preconditioner<H>& sigma) const {
    return solve(sigma, kriging_for(sigma), at_.gradient);
  }

  /// Moves x along p by the best power of two, and returns the gain in log density.
  [[gnu::cold]] double advance(Vector& x, const Vector& p) {
    poll();
    const double before = at_.log_density;
    const double slope = dot(at_.gradient, p);
    if (!(slope > 0) || !std::isfinite(slope)) return 0;
    const auto gain_at = [&](double length) {
      poll();
      const Vector trial = plus_scaled(x, length, p);
      const double gain = all_finite(trial) ? target_.log_density(trial) - before : not_a_number;
      return std::isfinite(gain) ? gain : -infinity;
    };
    double length = 1;
    double gain = gain_at(length);
    const double rounding = relative_rounding * std::abs(before);
    for (int k = 0; k < most_halvings && gain < sufficient_gain * length * slope - rounding; ++k)
      gain = gain_at(length /= 2);
    if (!(gain >= -rounding)) return 0;
    for (int k = 0;
         k < most_doublings && length >= 1 && gain > gain_of_short_step * length * slope + rounding;
         ++k) {
      const double further = gain_at(2 * length);
      if (!(further > gain)) break;
      gain = further;
      length *= 2;
    }
    const Vector next = plus_scaled(x, length, p);
    target_.evaluate(next, needs_, at_);
    if (!find_non_finite(next, needs_, at_).empty()) {
      target_.evaluate(x, needs_, at_);
      return 0;
    }
    x = next;
    return gain;
  }

  const Evaluator<H>& target_;
  const ZeroSums* zero_sums_;
  Derivatives needs_;
  double tolerance_;
  Evaluation<H> at_;
  Vector heaviest_;
  double most_mass_ = -infinity, last_mass_ = -infinity;  // by Laplace's approximation, in logs
};

}  // namespace fmala::detail
