#pragma once

#include "fmala/kernels/proposal_builder.hpp"

namespace fmala::detail {

/// What the adjusted and unadjusted kernels share: a state's candidate, one step or a whole
/// trajectory away, and its Metropolis-Hastings ratio.
template <class P, class H, class Q>
class ProposalKernel : public ProposalBuilder<P, H, Q> {
  using Builder = ProposalBuilder<P, H, Q>;
  using Gaussian = GaussianFor<P, H, Q>;
  using Geometry = typename Gaussian::Geometry;
  using Place = Point<H, Gaussian>;

 public:
  using State = ProposalState<H, Gaussian>;
  using Builder::Builder, Builder::dimension;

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
          this->length() <= static_cast<double>(proposal_.max_length) && !proposal_.length;
      state.length_ =
          draw_length(this->length(), capped ? proposal_.max_length : Index{1} << 40, generator);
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
  friend class KernelStepper;
  template <class>
  friend class KernelOrbit;
  using Builder::blank_state, Builder::build, Builder::derivatives_finite, Builder::diagnose,
      Builder::evaluate, Builder::local, Builder::log_q, Builder::refresh, Builder::visit,
      Builder::require_size, Builder::borrow_preconditioner, Builder::proposal_,
      Builder::step_size_;

  /// Makes the candidate as if y had been drawn, and the length had not been jittered.
  [[gnu::cold]] bool reach(State& state, const Vector& y) const {
    require_size(y);
    if constexpr (HasLength<P>) state.length_ = std::llround(this->length());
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

  /// The path whose acceleration is twice the drift of the proposal.
  struct Path {
    const ProposalKernel& kernel;
    State& state;
    Place& at;

    const Vector& position() const { return at.position; }
    static Rejection fault() { return Rejection::non_finite_density; }

    double arrive() {
      kernel.evaluate(at);
      return at.values.log_density;
    }

    Rejection advance() {
      if (kernel.advance(at, state)) return Rejection::none;
      return derivatives_finite(at) ? Rejection::non_finite_proposal
                                    : Rejection::non_finite_derivative;
    }

    Rejection finish() {
      combine(1, at.position, -1, state.difference_, state.difference_);
      return kernel.build(at, state) ? Rejection::none : diagnose(at);
    }
  };

  [[gnu::noinline]] Rejection follow(State& state) const {
    // A sound trajectory's log density varies by about sqrt(d), so both limits are generous.
    const auto d = static_cast<double>(dimension());
    const Tolerance tolerance{1e3 + d, 1e9 + 1e3 * d};
    Path path{*this, state, state.candidate()};
    combine(1, path.position(), -1, state.position(), state.difference_);
    return integrate(path, state.length_, state.log_density(), tolerance, state.watcher_);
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
};

}  // namespace fmala::detail
