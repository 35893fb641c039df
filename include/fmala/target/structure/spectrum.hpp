#pragma once

#include <Eigen/Eigenvalues>

#include "fmala/core/poll.hpp"
#include "fmala/random/rng.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Products with minus the Hessian in units of the given sds, by differences of the gradient.
template <class S>
class Curvature {
 public:
  Curvature(const Evaluator<S>& target, const Vector& x, const Vector& units)
      : sds(units),
        target_(target),
        x_(x),
        base_(sized_evaluation(target, Derivatives::gradient)),
        at_(base_) {
    target.evaluate(x, Derivatives::gradient, base_);
  }

  /// NaN if the step leaves the support.
  Vector times(Vector v, double step = short_step) {
    poll();
    for (Index i = 0; i < v.size(); ++i) v[i] = x_[i] + step * sds[i] * v[i];
    target_.evaluate(v, Derivatives::gradient, at_);
    for (Index i = 0; i < v.size(); ++i)
      v[i] = sds[i] * (base_.gradient[i] - at_.gradient[i]) / step;
    if (!std::isfinite(at_.log_density)) fill(v, not_a_number);
    return v;
  }

  /// Whether the gradient is linear as far as a typical draw, so that the target is Gaussian.
  bool is_constant(Rng& rng) {
    constexpr double tolerance = 1e-3;
    Vector v(sds.size());
    rng.fill_normal(v);
    const Vector near = times(v);
    const Vector change = plus_scaled(times(v, 1), -1, near);
    return dot(change, change) < tolerance * tolerance * dot(near, near);
  }

  const Vector& sds;

 private:
  static constexpr double short_step = 1e-3;  // sds

  const Evaluator<S>& target_;
  const Vector& x_;
  Evaluation<S> base_, at_;
};

/// Lanczos's estimates of the eigenvalues, in ascending order. The extreme ones are found first.
template <class S>
class Spectrum {
 public:
  Spectrum(Curvature<S>& curvature, Rng& rng) {
    constexpr Index most_steps = 80, fewest_steps = 12,
                    most_stored = 20'000'000;  // values, or 160 MB
    const Index d = curvature.sds.size();
    const Index m = std::min(d, std::clamp(most_stored / d, fewest_steps, most_steps));
    VectorFor<S> diagonal(m), beside(m - 1);
    Vector next(d);
    rng.fill_normal(next);
    for (Index k = 0; k < m; ++k) {
      scale(next, 1 / std::sqrt(dot(next, next)));
      basis_.push_back(next);
      next = curvature.times(next);
      diagonal[k] = dot(next, basis_[k]);
      // Twice, since little is left of it once the subspace holds all that it can reach.
      for (int pass = 0; pass < 2; ++pass) {
        for (const Vector& earlier : basis_) add_scaled(next, -dot(next, earlier), earlier);
      }
      left_over_ = std::sqrt(dot(next, next));
      if (k + 1 < m) beside[k] = left_over_;
      if (left_over_ == 0) break;
      if (!std::isfinite(left_over_)) return;
    }
    const Index steps = count(basis_);
    solver_.computeFromTridiagonal(slice(diagonal, 0, steps), slice(beside, 0, steps - 1));
    solved_ = solver_.info() == Eigen::Success;
  }

  bool definite() const { return solved_ && value(0) > 0; }
  Index size() const { return count(basis_); }
  double value(Index k) const { return solver_.eigenvalues()[k]; }

  /// Of what remains without so many of the lowest and the highest.
  double root_condition(Index low, Index high) const {
    return std::sqrt(value(size() - 1 - high) / value(low));
  }

  /// Whether it is an eigenvalue, and not a mixture of a crowd of them.
  bool resolved(Index k) const {
    constexpr double tolerance = 0.05;
    const double gap = std::min(k > 0 ? value(k) - value(k - 1) : infinity,
                                k + 1 < size() ? value(k + 1) - value(k) : infinity);
    return std::abs(left_over_ * solver_.eigenvectors()(size() - 1, k)) <
           tolerance * std::max(gap, tolerance * value(k));
  }

  Vector axis(Index k) const {
    Vector sum = filled(basis_[0].size());
    for (Index j = 0; j < size(); ++j) add_scaled(sum, solver_.eigenvectors()(j, k), basis_[j]);
    return sum;
  }

 private:
  std::vector<Vector> basis_;
  double left_over_ = 0;
  bool solved_ = false;
  Eigen::SelfAdjointEigenSolver<MatrixFor<S>> solver_;
};

}  // namespace fmala::detail
