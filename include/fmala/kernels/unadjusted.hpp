#pragma once

#include "fmala/kernels/proposal_kernel.hpp"

namespace fmala {

/// Takes every proposal, so it samples the target only approximately. With Mala, Fmala, Moma, Boma
/// and Gboma it is ULA, fULA, mUOA, bUOA and gbUOA.
///
/// Such a chain can blow up. It then stays at its last finite point: that step and every later
/// one is not accepted and gives the reason.
template <class P, Structure Hessian, Structure Precision>
class Unadjusted : public detail::ProposalKernel<P, Hessian, Precision> {
  using Base = detail::ProposalKernel<P, Hessian, Precision>;

 public:
  using Base::Base;

  class State : public Base::State {
   public:
    bool diverged() const { return failure_ != Rejection::none; }

   private:
    friend Unadjusted;
    explicit State(typename Base::State&& state) : Base::State(std::move(state)) {}
    Rejection failure_ = Rejection::none;
  };

  State start(const Vector& x) const { return State(Base::start(x)); }

  template <std::uniform_random_bit_generator Generator>
  StepInfo step(State& state, Generator& generator) const {
    if (!state.diverged()) state.failure_ = this->draw_candidate(state, generator);
    if (!state.diverged() && !Base::candidate_derivatives_finite(state))
      state.failure_ = Rejection::non_finite_derivative;
    if (state.diverged()) return {.rejection = state.failure_};
    Base::accept(state);
    return {.accepted = true, .acceptance_probability = 1};
  }
};

template <class T, class P>
Unadjusted(T&&, P) -> Unadjusted<P, HessianOf<T>, Diagonal>;
template <class T, class P, class Q>
Unadjusted(T&&, P, Preconditioner<Q>) -> Unadjusted<P, HessianOf<T>, Q>;

}  // namespace fmala
