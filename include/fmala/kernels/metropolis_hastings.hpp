#pragma once

#include "fmala/kernels/proposal_kernel.hpp"

namespace fmala {

/// The Metropolis-Hastings kernel for proposal P. Let the template arguments be deduced:
///   MetropolisHastings kernel(target, Fmala{.step_size = 0.5}, precision(Q));
template <class P, Structure Hessian, Structure Precision>
class MetropolisHastings : public detail::ProposalKernel<P, Hessian, Precision> {
  using Base = detail::ProposalKernel<P, Hessian, Precision>;

 public:
  using Base::Base;
  using typename Base::State;

  template <std::uniform_random_bit_generator Generator>
  StepInfo step(State& state, Generator& generator) const {
    const Rejection failure = this->draw_candidate(state, generator);
    if (failure != Rejection::none) return {.rejection = failure};

    // A NaN or infinite derivative always reaches the ratio, so only then is it searched for.
    const double log_ratio = this->candidate_log_ratio(state);
    if (!std::isfinite(log_ratio)) {
      return {.rejection = Base::candidate_derivatives_finite(state)
                               ? Rejection::degenerate_proposal
                               : Rejection::non_finite_derivative};
    }
    if (state.last_length() > 1 && log_ratio < detail::hopeless_log_ratio)
      return {.rejection = Rejection::non_finite_proposal};
    const StepInfo info = accept_or_reject(log_ratio, generator);
    if (info.accepted) Base::accept(state);
    return info;
  }

  /// log [pi(y) q(y, x) / (pi(x) q(x, y))], or minus infinity where `step` would refuse y. For a
  /// Trajectory, the ratio of the one of exactly length() steps that begins x, y.
  double log_acceptance_ratio(const Vector& x, const Vector& y) const {
    return this->log_ratio_between(x, y);
  }
};

template <class T, class P>
MetropolisHastings(T&&, P) -> MetropolisHastings<P, HessianOf<T>, Diagonal>;
template <class T, class P, class Q>
MetropolisHastings(T&&, P, Preconditioner<Q>) -> MetropolisHastings<P, HessianOf<T>, Q>;

}  // namespace fmala
