#pragma once

#include <optional>

#include "fmala/kernels/orbit_tree.hpp"
#include "fmala/linalg/local.hpp"

namespace fmala::detail {

/// The no-U-turn sampler of any scheme, on the public kernel's points. A state of the recurrence
/// x_(k+1) = 2 m(x_k) - x_(k-1) has the momentum (x_(k+1) - x_(k-1)) / 2, and the weight
/// pi(x_k) q(x_k, x_(k-1)).
template <class Kernel>
class KernelOrbit final : private Orbit {
  using State = typename Kernel::State;

 public:
  /// If it moves, the state is left where it was, and `chosen` has the next position.
  StepInfo step(const Kernel& kernel, State& state, Index most_steps, Rng& rng) {
    kernel_ = &kernel;
    kernel.refresh(state);
    const auto& from = state.current();
    if (!std::isfinite(from.log_peak)) return {.rejection = Kernel::diagnose(from)};
    if (!other_) other_.emplace(kernel.blank_state(from.position));
    ends_ = {&state, &*other_};
    rng.fill_normal(state.noise_);
    first_ = from.values.log_density + from.log_peak - dot(state.noise_, state.noise_) / 2;
    for (State* end : ends_) {
      from.gaussian.draw(kernel.local(from, state), state.noise_, end->candidate().position);
      combine(1, end->candidate().position, -1, from.position, end->difference_);
      scale(state.noise_, -1);
    }
    whiten(state.difference_, -1, other_->difference_, momentum_);
    return tree.grow(*this, momentum_, most_steps, rng);
  }

  OrbitTree tree;
  Vector chosen;

 private:
  /// Of (a + sign b) / 2.
  void whiten(const Vector& a, double sign, const Vector& b, Vector& out) {
    out.resize(a.size());
    simd::copy(a.size(),
               kernel_->preconditioner().uncolour(combination(0.5, a, sign / 2, b), scratch_),
               simd::write(out));
  }

  Leap leap(int side, Vector& momentum) override {
    State& end = *ends_.at(side);
    auto& at = end.candidate();
    if (!all_finite(at.position)) return {0, Rejection::non_finite_proposal};
    if (!kernel_->visit(at, end)) return {0, Kernel::diagnose(at)};
    latest_ = at.position;
    behind_ = end.difference_;
    const double log_weight =
        at.values.log_density + kernel_->log_q(at, plus_scaled(latest_, -1, behind_), end) - first_;
    if (!kernel_->advance(at, end)) return {0, Rejection::non_finite_proposal};
    whiten(behind_, 1, end.difference_, momentum);
    return {log_weight, Rejection::none};
  }

  void nominate(int /*side*/) override { candidate_ = latest_; }
  void choose() override { chosen.swap(candidate_); }

  const Kernel* kernel_ = nullptr;
  std::optional<State> other_;
  std::array<State*, 2> ends_{};
  double first_ = 0;
  Vector momentum_, latest_, behind_, candidate_;
  Scratch scratch_;
};

}  // namespace fmala::detail
