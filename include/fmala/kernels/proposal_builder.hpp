#pragma once

#include "fmala/kernels/kernel.hpp"
#include "fmala/kernels/kernel_settings.hpp"
#include "fmala/kernels/proposal_state.hpp"

namespace fmala::detail {

/// Evaluates the target at the points of a state, and builds the proposal's Gaussian there.
template <class P, class H, class Q>
class ProposalBuilder : public KernelSettings<P, H, Q> {
  using Settings = KernelSettings<P, H, Q>;
  using Gaussian = GaussianFor<P, H, Q>;
  using Geometry = typename Gaussian::Geometry;
  using Place = Point<H, Gaussian>;
  static constexpr bool curved = P::needs >= Derivatives::hessian;

 public:
  using State = ProposalState<H, Gaussian>;
  using Settings::Settings, Settings::preconditioner;

 protected:
  using Settings::require_size, Settings::target_, Settings::proposal_, Settings::sigma_,
      Settings::covariance_, Settings::widened_, Settings::step_size_, Settings::variance_factor_,
      Settings::setting_;

  [[gnu::cold]] State blank_state(const Vector& x) const {
    const Geometry& shape = sigma_.precision();
    // Built twice and not copied, so that buffers which are seldom needed stay untouched.
    const auto blank = [&] {
      return Place{x, sized_evaluation(target_, P::needs), widened_ ? shape : Geometry(),
                   Gaussian(shape)};
    };
    return State(blank(), blank());
  }

  Local<Geometry> local(const Place& at, State& state) const {
    const Geometry* hessian = &at.wide_hessian;
    if constexpr (std::is_same_v<H, Geometry>) hessian = widened_ ? hessian : &at.values.hessian;
    return {at.position,         at.values.gradient, *hessian,
            at.values.laplacian, preconditioner(),   state.work_};
  }

  [[gnu::noinline]] void evaluate(Place& at) const {
    target_.evaluate(at.position, P::needs, covariance_, at.values);
    if (widened_) copy_entries(at.values.hessian, at.wide_hessian);
  }

  /// Evaluates the target at a position and builds the proposal there; false if either fails.
  bool visit(Place& at, State& state) const {
    evaluate(at);
    return build(at, state);
  }

  [[gnu::noinline]] bool build(Place& at, State& state) const {
    at.log_peak = not_a_number;
    if (!std::isfinite(at.values.log_density)) return false;
    state.work_.mean_only = false;
    const Local<Geometry> here = local(at, state);
    proposal_.build(here, step_size_, at.gaussian);
    at.gaussian.scale_variance(variance_factor_);
    at.log_peak = at.gaussian.log_peak(here);
    return std::isfinite(at.log_peak);
  }

  void refresh(State& state) const {
    if (state.setting_ != setting_) {
      require_size(state.position());
      if (!fits(state)) state = blank_state(state.position());
      visit(state.current(), state);
    } else if (state.step_size_ != step_size_) {
      build(state.current(), state);
    }
    state.setting_ = setting_;
    state.step_size_ = step_size_;
  }

  /// Whether the state's buffers have this kernel's shapes. Only sparse ones can differ.
  bool fits(const State& state) const {
    const Place& at = state.current();
    if (!curved) return true;
    return same_shape(at.values.hessian, covariance_) &&
           (widened_ ? same_shape(at.wide_hessian, sigma_.precision())
                     : at.wide_hessian.dimension() == 0);
  }

  double log_q(const Place& from, const Vector& y, State& state) const {
    if (!std::isfinite(from.log_peak)) return not_a_number;
    return from.log_peak - from.gaussian.distance2(local(from, state), y) / 2;
  }

  static bool derivatives_finite(const Place& at) {
    return all_finite(at.values.gradient) && all_finite(at.values.hessian.values()) &&
           all_finite(at.values.laplacian);
  }

  static Rejection diagnose(const Place& at) {
    if (!std::isfinite(at.values.log_density)) return Rejection::non_finite_density;
    return derivatives_finite(at) ? Rejection::degenerate_proposal
                                  : Rejection::non_finite_derivative;
  }
};

}  // namespace fmala::detail
