#pragma once

#include "fmala/adapt/scheme.hpp"
#include "fmala/kernels/metropolis_hastings.hpp"
#include "fmala/proposals/gaussian_matched.hpp"
#include "fmala/proposals/trajectory.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala {

namespace detail {

/// A Metropolis-Hastings kernel and its state, with the proposal's type erased. The chains see only
/// this, so they compile once for each structure and can change their proposal in warm-up.
template <class H>
class Mover {
 public:
  Mover() = default;
  Mover(const Mover&) = delete;
  Mover& operator=(const Mover&) = delete;
  virtual ~Mover() = default;

  virtual void set_target(const Evaluator<H>& target) = 0;
  virtual void set_preconditioner(const Preconditioner<H>& sigma) = 0;
  /// The same without a copy. It must be called again whenever `sigma` changes.
  virtual void borrow_preconditioner(const Preconditioner<H>& sigma) = 0;
  /// Sets the entries of `out` from the kernel's precision.
  virtual void copy_precision(H& out) const = 0;
  virtual AlgebraCost algebra_cost() const = 0;

  /// Makes the state, or moves it. A scheme that takes trajectories may be handed a chain at a
  /// point where its derivatives are not finite; it then rejects, and does not throw.
  virtual void place(const Vector& x) = 0;
  /// Moves the state to where the log density and the gradient are known.
  virtual void place(const Vector& x, const Evaluation<H>& known) = 0;
  /// Frees the state until the next `place`.
  virtual void lift() = 0;
  virtual StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) = 0;
  virtual const Vector& position() const = 0;
  virtual double log_density() const = 0;
};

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

template <class P>
const P& unwrapped(const P& proposal) {
  return proposal;
}
template <class P>
const auto& unwrapped(const GaussianMatched<P>& proposal) {
  return unwrapped(proposal.base);
}
template <class P>
const auto& unwrapped(const Trajectory<P>& proposal) {
  return unwrapped(proposal.base);
}

template <class P, class H, class Q>
class KernelMover final : public Mover<H> {
  using Kernel = MetropolisHastings<AsScheme<P>, H, Q>;

 public:
  [[gnu::cold]] KernelMover(const P& proposal, const Scheme& scheme, const Evaluator<H>& target,
                            const Preconditioner<Q>& sigma)
      : kernel_(Evaluator<H>(target), AsScheme<P>{proposal, &scheme}, sigma) {}

  void set_target(const Evaluator<H>& target) override { kernel_.set_target(Evaluator<H>(target)); }
  void set_preconditioner(const Preconditioner<H>& sigma) override {
    if constexpr (std::is_same_v<H, Q>) kernel_.set_preconditioner(sigma);
  }
  void borrow_preconditioner(const Preconditioner<H>& sigma) override {
    if constexpr (std::is_same_v<H, Q>) kernel_.borrow_preconditioner(sigma);
  }
  [[gnu::cold]] void copy_precision(H& out) const override {
    copy_entries(kernel_.preconditioner().precision(), out);
  }
  [[gnu::cold]] AlgebraCost algebra_cost() const override {
    return cost_of_algebra(kernel_.preconditioner().precision());
  }

  void place(const Vector& x) override {
    if (!state_ && !kernel_.proposal_.scheme->trajectories) {
      state_.emplace(kernel_.start(x));
      return;
    }
    if (!state_) state_.emplace(kernel_.blank_state(x));
    kernel_.move_to(*state_, x);
  }
  void place(const Vector& x, const Evaluation<H>& known) override {
    state_ ? kernel_.move_to(*state_, x, known) : place(x);
  }
  [[gnu::cold]] void lift() override { state_.reset(); }

  StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) override {
    if (h != kernel_.step_size()) kernel_.set_step_size(h);
    if constexpr (HasLength<AsScheme<P>>) kernel_.set_length(length);
    state_->watcher_ = watcher;
    return kernel_.step(*state_, rng);
  }

  const Vector& position() const override { return state_->position(); }
  double log_density() const override { return state_->log_density(); }

 private:
  Kernel kernel_;
  std::optional<typename Kernel::State> state_;
};

template <class P, class H, class Q>
std::unique_ptr<Mover<H>> make_mover(const P& proposal, const Scheme& scheme,
                                     const Evaluator<H>& target, const Preconditioner<Q>& sigma) {
  return std::make_unique<KernelMover<P, H, Q>>(proposal, scheme, target, sigma);
}

/// A scheme, and how to make its mover.
template <class H>
struct Contender {
  using Make = std::function<std::unique_ptr<Mover<H>>(const Scheme&, const Evaluator<H>&,
                                                       const Preconditioner<H>*)>;

  /// A preconditioner that is `given` takes the place of any that a chain offers.
  template <class P, class Q>
  [[gnu::cold]] Contender(const P& proposal, const Preconditioner<Q>* given)
      : scheme(proposal), make(maker(unwrapped(proposal), given)) {}

  Contender(Scheme own, Make own_maker) : scheme(std::move(own)), make(std::move(own_maker)) {}

  Scheme scheme;
  Make make;

 private:
  template <class P, class Q>
  static auto maker(const P& base, const Preconditioner<Q>* given) {
    return [base, given](const Scheme& own, const Evaluator<H>& target,
                         const Preconditioner<H>* offered) {
      if constexpr (std::is_same_v<H, Q>)
        return make_mover(base, own, target, given != nullptr ? *given : *offered);
      return make_mover(base, own, target, *given);
    };
  }
};

/// Adds the last contender again, without its Gaussian matching.
template <class H>
void add_unmatched(std::vector<Contender<H>>& contenders, std::string name) {
  Contender<H>& plain = contenders.emplace_back(contenders.back());
  plain.scheme.name = std::move(name);
  plain.scheme.variance_factor = [](double /*h*/) { return 1.0; };
}

}  // namespace detail
}  // namespace fmala
