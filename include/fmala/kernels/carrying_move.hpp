#pragma once

#include <functional>

#include "fmala/kernels/kernel.hpp"
#include "fmala/kernels/linearisation.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/linalg/local.hpp"
#include "fmala/models/hierarchical.hpp"
#include "fmala/models/kriging.hpp"

namespace fmala::detail {

template <class H>
using ConditionalFactory = std::function<Conditional<H>(const Vector&)>;

/// Moves the hyperparameters theta and carries the field x with them.
///
/// About a frozen reference point r, x given theta is nearly N(m, Q^-1), with
///   Q(theta) = -H(r; theta) = L L^T,    m(theta) = r + Q^-1 g(r; theta).
/// A Linearisation may refine both. The move keeps L^T (x - m), so its ratio is nearly that of
/// theta's marginal density. The approximation affects only the acceptance rate: the ratio has the
/// true density and the Jacobian.
template <class H>
class CarryingMove {
 public:
  struct Frame {
    Vector theta;
    Conditional<H> conditional;
    Preconditioner<H> sigma;
    Vector mean;
    /// What the kernels run on: the field itself, unless it has zero sums.
    Evaluator<H> target = conditional.field;
    std::shared_ptr<const Kriging> kriging{};

    /// Turns a position on the target into the field, and returns the rest of it.
    Vector split(Vector& z) const {
      Vector rest;
      if (kriging) kriging->split(z, rest);
      return rest;
    }
  };

  CarryingMove(ConditionalFactory<H> factory, const Vector& theta)
      : factory_(std::move(factory)),
        current_(blank_frame(theta)),
        candidate_(current_),
        values_(sized_evaluation(current_.conditional.field, Derivatives::hessian)),
        reference_(filled(current_.mean.size())),
        moved_reference_(reference_),
        carried_(reference_),
        work_(reference_.size()) {}

  const Frame& frame() const { return current_; }
  const Vector& reference() const { return reference_; }
  /// The field after the last move that was accepted.
  const Vector& carried() const { return carried_; }
  /// The log density and gradient there, until another frame is built.
  const Evaluation<H>& carried_values() const { return values_; }

  /// The last attempt's log ratio without the proposal's part: nearly that of theta's marginal
  /// density.
  double last_gain() const { return last_gain_; }

  /// A change takes effect at the next `anchor`.
  Linearisation& linearisation() { return linear_; }

  /// The frame at another theta, until the next call or attempt.
  const Frame& frame_at(const Vector& theta) {
    build(theta, candidate_);
    return candidate_;
  }

  /// Sets theta and the reference point, and leaves the field where it is.
  void anchor(const Vector& theta, const Vector& reference) {
    reference_ = reference;
    build(theta, current_);
  }

  /// `log_density` is the field's at x, and `log_proposal_ratio` is log q(theta', theta) / q(theta,
  /// theta').
  StepInfo attempt(const Vector& theta, double log_proposal_ratio, const Vector& x,
                   double log_density, Rng& rng) {
    build(theta, candidate_);
    simd::copy(x.size(), current_.sigma.uncolour(difference(x, current_.mean), work_.scratch),
               simd::write(work_.first));
    candidate_.sigma.colour(simd::read(work_.first), offset_from(candidate_.mean, carried_),
                            work_.scratch);
    last_gain_ = -infinity;
    if (!all_finite(carried_)) return {.rejection = Rejection::non_finite_proposal};

    candidate_.target.evaluate(carried_, Derivatives::gradient, values_);
    const double gain = values_.log_density - log_density;
    last_gain_ = gain + log_volume(candidate_) - log_volume(current_);
    const StepInfo info = accept_or_reject(last_gain_ + log_proposal_ratio, rng);
    if (info.accepted) std::swap(current_, candidate_);
    return info;
  }

 private:
  Frame blank_frame(const Vector& theta) const {
    Conditional<H> conditional = factory_(theta);
    Preconditioner<H> identity(identity_like(zero_hessian(conditional.field)));
    const Index d = identity.dimension();
    return {theta, std::move(conditional), std::move(identity), filled(d)};
  }

  /// A function of theta and the reference point alone, even where it has to fall back.
  void build(const Vector& theta, Frame& frame) {
    frame.theta = theta;
    frame.conditional = factory_(theta);
    if (!linear_.axes.empty()) linear_.follow(theta, moved_reference_ = reference_);
    const Vector& reference = linear_.axes.empty() ? reference_ : moved_reference_;
    frame.conditional.field.evaluate(reference, Derivatives::hessian, values_);
    if (!linear_.empty()) {
      add_scaled(values_.gradient, 1, linear_.gradient_offset);
      add_scaled(values_.hessian.values(), 1, linear_.hessian_offset);
    }
    const bool usable = std::isfinite(values_.log_density) && all_finite(values_.gradient);
    if (!usable) {
      fill(values_.gradient, 0);
      fill(values_.hessian.values(), 0);
    }
    scale(values_.hessian.values(), -1);
    assign_positive_definite(values_.hessian, frame.sigma);
    frame.sigma.solve(simd::read(values_.gradient), work_.first, offset_from(reference, frame.mean),
                      work_.scratch);
    frame.target = frame.conditional.field;
    if constexpr (std::is_same_v<H, Sparse>) {
      if (frame.conditional.zero_sums == nullptr) return;
      frame.kriging = std::make_shared<Kriging>(*frame.conditional.zero_sums, frame.sigma);
      frame.split(frame.mean);
      frame.target = Evaluator<H>(KrigedTarget<H>(frame.conditional.field, frame.kriging));
    }
  }

  static double log_volume(const Frame& frame) {
    return frame.conditional.log_jacobian - frame.sigma.log_det_precision() / 2;
  }

  ConditionalFactory<H> factory_;
  Frame current_, candidate_;
  Evaluation<H> values_;  // at the reference point, and then at the carried one
  Vector reference_, moved_reference_, carried_;
  Linearisation linear_;
  double last_gain_ = 0;
  Workspace work_;
};

}  // namespace fmala::detail
