#pragma once

#include <atomic>

#include "fmala/kernels/kernel.hpp"
#include "fmala/kernels/proposal_state.hpp"
#include "fmala/kernels/trajectory_rules.hpp"
#include "fmala/proposals/proposal.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// The Gaussian that proposal P builds for a Hessian of structure H and a precision of structure Q.
template <class P, class H, class Q>
using GaussianFor = typename P::template Gaussian<
    std::conditional_t<(P::needs >= Derivatives::hessian), Join<H, Q>, Q>>;

inline std::uint64_t next_setting() {
  static std::atomic<std::uint64_t> counter = 0;
  return ++counter;
}

/// What the adjusted and unadjusted kernels share: a target, a proposal and its tuning.
template <class P, class H, class Q>
class ProposalKernel {
  static_assert(Proposal<P>, "fmala: this is not a proposal; see docs/kernels.md");
  using Gaussian = GaussianFor<P, H, Q>;
  using Geometry = typename Gaussian::Geometry;
  using Place = Point<H, Gaussian>;
  static constexpr bool curved = P::needs >= Derivatives::hessian;

 public:
  using State = ProposalState<H, Gaussian>;

  /// Refers to a target given as an lvalue, which must outlive the kernel, and owns an rvalue.
  template <class T>
  ProposalKernel(T&& target, P proposal, const Preconditioner<Q>& sigma)
      : target_(checked(std::forward<T>(target))),
        proposal_(std::move(proposal)),
        sigma_(fit(sigma)) {
    initialise();
  }

  /// With Sigma = I.
  template <class T>
  ProposalKernel(T&& target, P proposal)
      : target_(checked(std::forward<T>(target))),
        proposal_(std::move(proposal)),
        sigma_(fit(Preconditioner<Diagonal>(identity_like(Diagonal(dimension()))))) {
    initialise();
  }

  Index dimension() const { return target_.dimension(); }
  double step_size() const { return step_size_; }
  double max_step_size() const { return max_step_size_; }
  const Preconditioner<Geometry>& preconditioner() const {
    return lent_ != nullptr ? *lent_ : sigma_;
  }

  /// The mean length of a trajectory. Unless one was given, it makes about a quarter turn on a
  /// standard
  /// Gaussian.
  double length() const requires HasLength<P> {
    return length_.value_or(std::clamp(std::round(quarter_turn / std::sqrt(step_size_)), 1.0,
                                       static_cast<double>(proposal_.max_length)));
  }

  void set_length(double mean) requires HasLength<P> {
    if (!(mean >= 1 && mean <= 1e9))
      fail({"fmala: the length is ", mean, "; it must be from 1 to 1e9"});
    length_ = mean;
  }

  // After any of the three changes below, a state is brought up to date by its next step.

  void set_step_size(double h) {
    if (!(h > 0) || !std::isfinite(h))
      fail({"fmala: the step size is ", h, "; step_size must be positive and finite"});
    if (h > max_step_size_ * (1 + 1e-12)) {
      fail({"fmala: the step size is ", h, "; step_size must be at most ", max_step_size_, " for ",
            name_of(proposal_)});
    }
    step_size_ = h;
    variance_factor_ = variance_factor(proposal_, h);
  }

  void set_preconditioner(const Preconditioner<Q>& sigma) {
    lent_ = nullptr;
    if constexpr (std::is_same_v<Q, Geometry>) {
      if (same_shape(sigma.precision(), sigma_.precision())) {
        sigma_ = sigma;
        return select_covariance();
      }
    }
    sigma_ = fit(sigma);
    select_covariance();
  }

  /// Another target of the same dimension and structure, as a block update needs.
  template <class T>
  void set_target(T&& target) {
    Evaluator<H> next = checked(std::forward<T>(target));
    bool alike = next.dimension() == dimension();
    if constexpr (std::is_same_v<H, Sparse>) alike = alike && next.pattern() == target_.pattern();
    if (!alike)
      fail({"fmala: set_target needs a target with the same dimension, ", dimension(),
            ", and pattern"});
    target_ = std::move(next);
    setting_ = next_setting();
  }

  /// Throws if x has the wrong size, or if the target is not finite there.
  State start(const Vector& x) const {
    constexpr std::string_view remedy = "start from another point";
    require_point(x, dimension(), "fmala", remedy);
    State state = blank_state(x);
    refresh(state);
    const std::string fault = find_non_finite(x, P::needs, state.current().values);
    if (!fault.empty()) fail({"fmala: ", fault, "; ", remedy});
    return state;
  }

  /// Puts the state at x, where another update has moved the chain. It does not allocate.
  void move_to(State& state, const Vector& x) const {
    require_size(x);
    state.current().position = x;
    state.setting_ = 0;
    refresh(state);
  }

  /// The point proposed from x for the given standard normal noise; of a trajectory, the first.
  Vector propose(const Vector& x, const Vector& noise) const {
    require_size(noise);
    State state = start(x);
    Vector y(dimension());
    state.current().gaussian.draw(local(state.current(), state), noise, y);
    return y;
  }

  /// log q(x, y), normalised.
  double log_proposal_density(const Vector& x, const Vector& y) const {
    require_size(y);
    State state = start(x);
    return log_q(state.current(), y, state);
  }

  /// Where the trajectory that begins x0, x1 is after length() steps; NaN if it ends early.
  Vector end_point(const Vector& x0, const Vector& x1) const requires HasLength<P> {
    State state = start(x0);
    return reach(state, x1) ? state.candidate().position : filled(dimension(), not_a_number);
  }

 protected:
  /// Draws a candidate and evaluates the target there, once for each step of its length.
  template <class Generator>
  Rejection draw_candidate(State& state, Generator& generator) const {
    refresh(state);
    const Place& from = state.current();
    state.length_ = 1;
    if (!std::isfinite(from.log_peak)) return diagnose(from);
    if constexpr (HasLength<P>) {
      // The cap gives way to a length that was asked for.
      const bool capped =
          length() <= static_cast<double>(proposal_.max_length) && !proposal_.length;
      state.length_ =
          draw_length(length(), capped ? proposal_.max_length : Index{1} << 40, generator);
    }
    fill_normal(generator, state.noise_);
    from.gaussian.draw(local(from, state), state.noise_, state.candidate().position);
    state.log_q_forward_ = from.log_peak - dot(state.noise_, state.noise_) / 2;
    return travel(state);
  }

  /// The log Metropolis-Hastings ratio of the candidate just drawn.
  double candidate_log_ratio(State& state) const {
    const Vector& before = state.length_ > 1 ? state.difference_ : state.position();
    const double log_q_back = log_q(state.candidate(), before, state);
    return (state.candidate().values.log_density - state.log_density()) +
           (log_q_back - state.log_q_forward_);
  }

  double log_ratio_between(const Vector& x, const Vector& y) const {
    State state = start(x);
    const double ratio = reach(state, y) ? candidate_log_ratio(state) : not_a_number;
    return std::isfinite(ratio) ? ratio : -infinity;
  }

  static bool candidate_derivatives_finite(State& state) {
    return derivatives_finite(state.candidate());
  }
  static void accept(State& state) { state.current_ = 1 - state.current_; }

 private:
  template <class, class, class>
  friend class KernelMover;

  template <class Given>
  static Evaluator<H> checked(Given&& target) {
    require_target<std::remove_cvref_t<Given>, P::needs>();
    Evaluator<H> evaluator(std::forward<Given>(target));
    if constexpr (requires { Gaussian::check_dimension(1); })
      Gaussian::check_dimension(evaluator.dimension());
    return evaluator;
  }

  /// Sigma in the structure that the Gaussian works in.
  template <class Given>
  [[gnu::cold]] Preconditioner<Geometry> fit(const Preconditioner<Given>& sigma) const {
    if (sigma.dimension() != dimension()) {
      fail({"fmala: the preconditioner has dimension ", sigma.dimension(),
            " but the target has dimension ", dimension()});
    }
    if constexpr (curved) {
      return Preconditioner<Geometry>(widen<Geometry>(zero_hessian(target_), sigma.precision()));
    } else {
      return Preconditioner<Geometry>(widen<Geometry>(sigma.precision(), sigma.precision()));
    }
  }

  [[gnu::cold]] void initialise() {
    validate(proposal_);
    max_step_size_ = detail::max_step_size(proposal_);
    const double by_scaling = std::pow(static_cast<double>(dimension()), -P::scaling_exponent);
    set_step_size(fixed_step_size(proposal_).value_or(std::min(by_scaling, max_step_size_)));
    if constexpr (HasLength<P>) {
      if (proposal_.length) set_length(static_cast<double>(*proposal_.length));
    }
    if constexpr (curved) covariance_ = zero_hessian(target_);
    select_covariance();
  }

  /// `set_preconditioner` without the copy. It must be called again whenever `sigma` changes.
  void borrow_preconditioner(const Preconditioner<Q>& sigma) {
    if constexpr (std::is_same_v<Q, Geometry>) {
      if (same_shape(sigma.precision(), sigma_.precision())) {
        lent_ = &sigma;
        return select_covariance();
      }
    }
    set_preconditioner(sigma);
  }

  /// `move_to` for one who has the log density and the gradient at x.
  void move_to(State& state, const Vector& x, const Evaluation<H>& known) const {
    if constexpr (P::needs != Derivatives::gradient) {
      move_to(state, x);
    } else {
      Place& at = state.current();
      at.position = x;
      at.values.log_density = known.log_density;
      at.values.gradient = known.gradient;
      state.setting_ = setting_;
      state.step_size_ = 0;  // so that the next step builds the proposal, for its own step size
    }
  }

  void select_covariance() {
    setting_ = next_setting();
    widened_ = curved && !same_shape(covariance_, sigma_.precision());
    if constexpr (P::needs >= Derivatives::laplacian) {
      if constexpr (std::is_same_v<H, Geometry>) {
        if (!widened_) return preconditioner().selected_covariance(covariance_);
      }
      Geometry wide;
      preconditioner().selected_covariance(wide);
      copy_entries(wide, covariance_);
    }
  }

  void require_size(const Vector& v) const {
    if (v.size() != dimension())
      fail({"fmala: a vector of size ", v.size(), " was given for a target of dimension ",
            dimension()});
  }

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

  /// Makes the candidate as if y had been drawn, and the length had not been jittered.
  [[gnu::cold]] bool reach(State& state, const Vector& y) const {
    require_size(y);
    if constexpr (HasLength<P>) state.length_ = std::llround(length());
    state.candidate().position = y;
    state.log_q_forward_ = log_q(state.current(), y, state);
    return travel(state) == Rejection::none;
  }

  /// Takes the candidate from x_1 to x_L, and builds the proposal there.
  Rejection travel(State& state) const {
    Place& at = state.candidate();
    if (!all_finite(at.position)) return Rejection::non_finite_proposal;
    if constexpr (HasLength<P>) {
      if (state.length_ > 1) return follow(state);
    }
    if (!visit(at, state)) return diagnose(at);
    if (state.watcher_ != nullptr) (*state.watcher_)(1, at.position);
    return Rejection::none;
  }

  [[gnu::noinline]] Rejection follow(State& state) const {
    Place& at = state.candidate();
    DensityRange range(state.log_density(), dimension());
    const auto failure = [&](Rejection reason) {
      return range.ordinary() ? reason : Rejection::non_finite_proposal;
    };
    combine(1, at.position, -1, state.position(), state.difference_);
    for (Index k = 1;; ++k) {
      evaluate(at);
      if (!std::isfinite(at.values.log_density)) return failure(Rejection::non_finite_density);
      if (!range.admits(at.values.log_density)) return Rejection::non_finite_proposal;
      if (state.watcher_ != nullptr) (*state.watcher_)(k, at.position);
      if (k == state.length_) break;
      if (!advance(at, state))
        return failure(derivatives_finite(at) ? Rejection::non_finite_proposal
                                              : Rejection::non_finite_derivative);
    }
    combine(1, at.position, -1, state.difference_, state.difference_);
    return build(at, state) ? Rejection::none : failure(diagnose(at));
  }

  /// An inner step, which needs only the mean. A Gaussian with no quick way to it draws without
  /// noise.
  bool advance(Place& at, State& state) const {
    const Local<Geometry> here = local(at, state);
    constexpr bool quick = requires { at.gaussian.advance(here, state.difference_, at.position); };
    state.work_.mean_only = quick;
    proposal_.build(here, step_size_, at.gaussian);
    if constexpr (quick) {
      return at.gaussian.advance(here, state.difference_, at.position);
    } else {
      Vector& mean = state.mean_;
      mean.resize(dimension());
      fill(state.noise_, 0);
      at.gaussian.draw(here, state.noise_, mean);
      combine(2, mean, -2, at.position, mean);
      add_scaled(state.difference_, 1, mean);
      add_scaled(at.position, 1, state.difference_);
      return all_finite(at.position);
    }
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

  Evaluator<H> target_;
  P proposal_;
  Preconditioner<Geometry> sigma_;
  const Preconditioner<Geometry>* lent_ = nullptr;  // in its place, and of its shape
  H covariance_;                                    // Sigma on the Hessian's pattern
  bool widened_ = false;
  double step_size_ = 0;
  double max_step_size_ = 0;
  double variance_factor_ = 1;
  std::optional<double> length_;
  std::uint64_t setting_ = 0;  // changes with the target or Sigma, and differs between kernels
};

}  // namespace fmala::detail
