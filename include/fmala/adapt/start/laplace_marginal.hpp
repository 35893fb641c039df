#pragma once

#include "fmala/adapt/start/start.hpp"

namespace fmala::detail {

/// The Laplace approximation to the marginal density of the hyperparameters. It only chooses a
/// start and a first proposal. The joint density would not do: it is usually greatest where a
/// variance is zero.
template <class H>
class LaplaceMarginal {
 public:
  LaplaceMarginal(const ConditionalFactory<H>& factory, Vector field)
      : factory_(factory), mode_(std::move(field)) {}

  /// Each search for the field's mode starts from that of the last theta that was plausible.
  double log_density(const Vector& theta) {
    Vector x = mode_;
    const double value = at(theta, x);
    if (std::isfinite(value) && value > best_ - plausible_fall) {
      mode_ = std::move(x);
      best_ = std::max(best_, value);
    }
    return value;
  }

  const Vector& field_mode(const Vector& theta) {
    at(theta, mode_);
    return mode_;
  }

 private:
  static constexpr double plausible_fall = 20;  // further down, the field's mode may be far away
  static constexpr double tolerance = 1e-4;     // well below the differences that are taken of it
  static constexpr double rough_tolerance = 5e-3;  // where the volume is only roughly known anyway
  static constexpr int most_iterations = 50;  // Newton's method needs a handful, unless it fails
  /// With the last theta's Hessian, about so many find the mode. That pays if a new one costs more.
  static constexpr double gradients_to_mode = 12;

  double at(const Vector& theta, Vector& x) {
    poll();
    const Conditional<H> conditional = factory_(theta);
    if (!std::isfinite(conditional.field.log_density(x))) return -infinity;
    Ascent<H> ascent(conditional.field, tolerance, conditional.zero_sums);
    const bool is_first = !sigma_;
    if (is_first) sigma_.emplace(identity_like(zero_hessian(conditional.field)));
    if (conditional.has_rough_hessian && is_first)
      Ascent<H>(conditional.field, 1, conditional.zero_sums).newton(x, *sigma_, most_iterations);
    if (conditional.has_rough_hessian ||
        (!is_first && conditional.zero_sums == nullptr &&
         conditional.field.cost(Derivatives::hessian) >
             gradients_to_mode * conditional.field.cost(Derivatives::gradient))) {
      const Evaluator<H> by_gradient = conditional.field.up_to_gradient();
      Ascent<H>(by_gradient, conditional.has_rough_hessian ? rough_tolerance : tolerance / 10,
                conditional.zero_sums)
          .quasi_newton(x, *sigma_, most_iterations);
    }
    conditional.has_rough_hessian ? ascent.newton(x, *sigma_, 0)
                                  : ascent.polish(x, *sigma_, most_iterations);
    double log_volume = -sigma_->log_det_precision() / 2;
    if constexpr (std::is_same_v<H, Sparse>) {
      if (conditional.zero_sums != nullptr)
        log_volume -= Kriging(*conditional.zero_sums, *sigma_).log_volume();
    }
    return ascent.at().log_density + conditional.log_jacobian + log_volume;
  }

  const ConditionalFactory<H>& factory_;
  Vector mode_;
  double best_ = -infinity;
  std::optional<Preconditioner<H>> sigma_;
};

}  // namespace fmala::detail
