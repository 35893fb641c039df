#pragma once

#include "fmala/adapt/scheme.hpp"
#include "fmala/kernels/field_orbit.hpp"
#include "fmala/kernels/kernel_orbit.hpp"
#include "fmala/kernels/metropolis_hastings.hpp"
#include "fmala/kernels/retried_trajectory.hpp"
#include "fmala/run/blocks/field_block.hpp"

namespace fmala::detail {

/// Takes one step or trajectory of a scheme on a field, with the proposal's type erased.
class Stepper {
 public:
  virtual ~Stepper() = default;

  virtual StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) = 0;

  double first_probability = 0;  // of being accepted without a retry, which is what tunes the step
  Index steps_found = 1;         // by the last trajectory, if it found its own length
};

/// A scheme, and how to make its stepper.
struct Candidate {
  Scheme scheme;
  std::function<std::unique_ptr<Stepper>(const Scheme&, Field&)> make;
};

/// MALA's trajectories under any metric, plain or matched as the scheme says.
class RetryingStepper final : public Stepper {
 public:
  RetryingStepper(const Scheme& scheme, Field& field) : scheme_(scheme), field_(field) {}

  StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) override {
    if (scheme_.finds_length) {
      const StepInfo info =
          orbit_.step(field_, {h, scheme_.max_length, scheme_.variance_factor}, rng);
      first_probability = info.acceptance_probability;
      steps_found = orbit_.tree.steps;
      return info;
    }
    const Index steps =
        draw_length(length, scheme_.length ? Index{1} << 40 : scheme_.max_length, rng);
    const StepInfo info = kernel_.step(field_, {h, steps, scheme_.variance_factor}, watcher, rng);
    first_probability = kernel_.first_probability;
    return info;
  }

 private:
  const Scheme& scheme_;
  Field& field_;
  RetriedTrajectory kernel_;
  FieldOrbit orbit_;
};

template <class = void>
std::unique_ptr<Stepper> make_retrying_stepper(const Scheme& scheme, Field& field) {
  return std::make_unique<RetryingStepper>(scheme, field);
}

/// P as a scheme says to run it. Its plain, matched and trajectory forms then share one kernel.
template <class P>
struct AsScheme {
  P base;
  const Scheme* scheme;
  std::optional<double> step_size = scheme->step_size;
  std::optional<Index> length = scheme->length;
  Index max_length = scheme->max_length;

  static constexpr Derivatives needs = P::needs;
  static constexpr bool follows_trajectories = needs >= Derivatives::gradient;
  static constexpr double scaling_exponent = P::scaling_exponent;
  static constexpr double optimal_acceptance = P::optimal_acceptance;
  std::string name() const { return scheme->name; }

  template <class S>
  using Gaussian = typename P::template Gaussian<S>;

  void build(const auto& at, double h, auto& q) const { base.build(at, h, q); }
  double variance_factor(double h) const { return scheme->variance_factor(h); }
  double max_step_size() const { return scheme->max_step_size; }
};

/// The public kernel, on a block's target. Its precision is the block's, unless one is `given`.
template <class P, class H, class Q>
class KernelStepper final : public Stepper {
  using Kernel = MetropolisHastings<AsScheme<P>, H, Q>;

 public:
  [[gnu::cold]] KernelStepper(const P& proposal, const Scheme& scheme, FieldBlock<H>& block,
                              const Preconditioner<Q>* given)
      : scheme_(scheme),
        block_(block),
        follows_block_(given == nullptr),
        kernel_(Evaluator<H>(*block.target), AsScheme<P>{proposal, &scheme}, precision(given)) {}

  StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) override {
    if (h != kernel_.step_size()) kernel_.set_step_size(h);
    if constexpr (HasLength<AsScheme<P>>) kernel_.set_length(length);
    if (version_ != block_.version) catch_up();
    if constexpr (HasLength<AsScheme<P>>) {
      if (scheme_.finds_length) return follow_orbit(rng);
    }
    state_->watcher_ = watcher;
    return handed_back(kernel_.step(*state_, rng));
  }

 private:
  StepInfo follow_orbit(Rng& rng) {
    const StepInfo info = orbit_.step(kernel_, *state_, scheme_.max_length, rng);
    steps_found = orbit_.tree.steps;
    if (info.accepted) kernel_.move_to(*state_, orbit_.chosen);
    return handed_back(info);
  }

  StepInfo handed_back(const StepInfo& info) {
    first_probability = info.acceptance_probability;
    if (info.accepted) block_.at.position = state_->position();
    block_.at.log_density = state_->log_density();
    block_.changed(Field::Known::density);
    version_ = block_.version;
    return info;
  }

  const Preconditioner<Q>& precision(const Preconditioner<Q>* given) const {
    if constexpr (std::is_same_v<H, Q>) {
      if (given == nullptr) return *block_.factor.sigma;
    }
    return *given;
  }

  /// Where the derivatives are not finite the kernel then rejects, and does not throw.
  void catch_up() {
    kernel_.set_target(Evaluator<H>(*block_.target));
    if (follows_block_) kernel_.borrow_preconditioner(precision(nullptr));
    if (!state_) state_.emplace(kernel_.blank_state(block_.at.position));
    kernel_.move_to(*state_, block_.at.position);
  }

  const Scheme& scheme_;
  FieldBlock<H>& block_;
  bool follows_block_;
  Kernel kernel_;
  std::optional<typename Kernel::State> state_;
  KernelOrbit<ProposalKernel<AsScheme<P>, H, Q>> orbit_;
  Index version_ = -1;  // of the field, when the state was last at it
};

/// `field` is a FieldBlock<H>.
template <class H, class P, class Q>
std::unique_ptr<Stepper> make_kernel_stepper(const P& proposal, const Scheme& scheme, Field& field,
                                             const Preconditioner<Q>* given) {
  return std::make_unique<KernelStepper<P, H, Q>>(proposal, scheme,
                                                  static_cast<FieldBlock<H>&>(field), given);
}

}  // namespace fmala::detail
