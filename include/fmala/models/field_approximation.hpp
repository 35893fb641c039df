#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/linalg/local.hpp"
#include "fmala/models/kriging.hpp"

namespace fmala::detail {

/// A Gaussian approximation to a field x, for any hyperparameters theta. About a reference point r
/// it is N(m, Q^-1), with
///   Q(theta) = -H(r; theta),    m(theta) = r + Q^-1 g(r; theta).
/// It affects only how fast the moves are that use it.
template <class H>
class FieldApproximation {
 public:
  /// The approximation at one theta.
  struct Frame {
    Vector theta;
    Conditional<H> conditional;
    Preconditioner<H> sigma;
    Vector mean;
    /// What the kernels run on: the field itself, unless it has zero sums.
    Evaluator<H> target = conditional.field;
    std::shared_ptr<const Kriging> kriging{};

    /// What turns the field's log density into that of theta and the standardised field.
    double log_volume() const { return conditional.log_jacobian - sigma.log_det_precision() / 2; }

    /// Turns a position on the target into the field, and returns the rest of it.
    Vector split(Vector& z) const {
      Vector rest;
      if (kriging) kriging->split(z, rest);
      return rest;
    }
  };

  FieldApproximation(ConditionalFactory<H> given, const Vector& theta)
      : factory(std::move(given)),
        current(blank_frame(theta)),
        candidate(current),
        values(sized_evaluation(current.target, Derivatives::hessian)),
        reference(current.mean),
        work_(reference.size()) {}

  /// A function of theta and of the public members alone, even where it has to fall back.
  const Frame& build(const Vector& theta, Frame& frame) {
    frame.theta = theta;
    frame.conditional = factory(theta);
    frame.mean = reference;
    for (Index j = 0; j < count(drifts); ++j) {
      constexpr double farthest = 3;  // sds; there it stops, where a straight line would overshoot
      const double u = (theta[j] - centre[j]) / sds[j];
      add_scaled(frame.mean, u / std::sqrt(1 + u * u / (farthest * farthest)), drifts[j]);
    }
    frame.conditional.field.evaluate(frame.mean, Derivatives::hessian, values);
    if (is_averaged()) {
      add_scaled(values.gradient, 1, gradient_offset);
      add_scaled(values.hessian.values(), 1, hessian_offset);
    }
    if (!std::isfinite(values.log_density) || !all_finite(values.gradient)) {
      fill(values.gradient, 0);
      fill(values.hessian.values(), 0);
    }
    scale(values.hessian.values(), -1);
    assign_positive_definite(values.hessian, frame.sigma);
    frame.sigma.solve(simd::read(values.gradient), work_.first,
                      offset_from(frame.mean, work_.second), work_.scratch);
    frame.mean.swap(work_.second);
    frame.target = frame.conditional.field;
    if constexpr (std::is_same_v<H, Sparse>) {
      if (frame.conditional.zero_sums == nullptr) return frame;
      frame.kriging = std::make_shared<Kriging>(*frame.conditional.zero_sums, frame.sigma);
      frame.split(frame.mean);
      frame.target = Evaluator<H>(KrigedTarget<H>(frame.conditional.field, frame.kriging));
    }
    return frame;
  }

  /// Until the next call.
  const Frame& frame_at(const Vector& theta) { return build(theta, candidate); }

  bool is_averaged() const { return gradient_offset.size() > 0; }

  [[gnu::cold]] void transfer(Archive& archive) {
    Index averaged = is_averaged() ? 1 : 0;
    archive.count("approximation.averaged", averaged);
    const auto field = [&](Vector& own, Index size) {
      own.resize(size);
      archive.field("approximation.values", own);
      if (!all_finite(own)) Archive::damaged("approximation.values");
    };
    const Index n = reference.size(), k = current.theta.size();
    field(reference, n);
    if (averaged == 0) return;
    field(gradient_offset, n);
    field(hessian_offset, values.hessian.values().size());
    field(centre, k);
    field(sds, k);
    drifts.resize(k);
    for (Vector& drift : drifts) field(drift, n);
  }

  const ConditionalFactory<H> factory;
  Frame current, candidate;
  Evaluation<H> values;  // of the last evaluation, by anyone
  Vector reference;
  /// For a field that is not Gaussian, and otherwise empty: the gradient and the Hessian, averaged
  /// over its spread, less those at the reference point. That point then moves by drifts[j] for
  /// each sd of theta[j] from the centre.
  Vector gradient_offset, hessian_offset, centre, sds;
  std::vector<Vector> drifts;

 private:
  Frame blank_frame(const Vector& theta) const {
    Conditional<H> conditional = factory(theta);
    Preconditioner<H> identity(identity_like(zero_hessian(conditional.field)));
    const Index d = identity.dimension();
    return {theta, std::move(conditional), std::move(identity), filled(d)};
  }

  Workspace work_;
};

}  // namespace fmala::detail
