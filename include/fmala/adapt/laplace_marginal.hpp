#pragma once

#include "fmala/adapt/start.hpp"
#include "fmala/kernels/carrying_move.hpp"

namespace fmala::detail {

/// The Laplace approximation to the marginal density of the hyperparameters, as a target with
/// finite-difference derivatives. It only chooses a start and a first proposal. The joint mode
/// would not do: it usually lies where a variance is zero. One thread may use it.
template <class H>
class LaplaceMarginal {
 public:
  using Hessian = Dense;

  LaplaceMarginal(const ConditionalFactory<H>& factory, Index hyperparameters, Vector field)
      : factory_(factory), dimension_(hyperparameters), mode_(std::move(field)) {}

  Index dimension() const { return dimension_; }

  double log_density(const Vector& theta) const {
    Vector x = mode_;
    return at(theta, x);
  }

  /// Also moves the point that later searches for the field's mode start from.
  void gradient(const Vector& theta, Vector& out) const {
    centre_ = at(theta, mode_);
    bends_.resize(dimension_);
    for (Index i = 0; i < dimension_; ++i) {
      const auto [ahead, behind] = either_side(theta, i, i);
      out[i] = (ahead - behind) / (2 * step);
      bends_[i] = ahead + behind;
    }
  }

  /// Follows `gradient` at the same point.
  void hessian(const Vector& theta, Dense& out) const {
    out.for_each_entry([&](Index i, Index j, Index slot) {
      double bend = bends_[i];
      if (i != j) {
        const auto [ahead, behind] = either_side(theta, i, j);
        bend = (ahead + behind - bends_[i] - bends_[j]) / 2;
      }
      out.values()[slot] = bend / (step * step);
    });
  }

  const Vector& field_mode(const Vector& theta) const {
    at(theta, mode_);
    return mode_;
  }

 private:
  static constexpr double step = 2e-3;

  std::array<double, 2> either_side(const Vector& theta, Index i, Index j) const {
    Vector offset = filled(dimension_);
    offset[i] = offset[j] = step;
    return {log_density(plus_scaled(theta, 1, offset)) - centre_,
            log_density(plus_scaled(theta, -1, offset)) - centre_};
  }

  double at(const Vector& theta, Vector& x) const {
    const Conditional<H> conditional = factory_(theta);
    if (!std::isfinite(conditional.field.log_density(x))) return -infinity;
    if (!sigma_) sigma_.emplace(identity_like(zero_hessian(conditional.field)));
    Ascent<H> ascent(conditional.field, 1e-6);
    ascent.newton(x, *sigma_, 50);
    return ascent.at().log_density + conditional.log_jacobian - sigma_->log_det_precision() / 2;
  }

  const ConditionalFactory<H>& factory_;
  Index dimension_;
  mutable Vector mode_, bends_;
  mutable double centre_ = 0;
  mutable std::optional<Preconditioner<H>> sigma_;
};

}  // namespace fmala::detail
