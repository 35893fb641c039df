#pragma once

#include "fmala/adapt/step/trajectory_control.hpp"
#include "fmala/run/chains/chain.hpp"
#include "fmala/run/chains/mover.hpp"

namespace fmala::detail {

/// A mover and what tunes it: the part that a target's chain and a hierarchical model's share.
template <class H>
class Driver {
 public:
  /// With several contenders, which all take trajectories, warm-up chooses one. `sigma` is null if
  /// they come with their own.
  [[gnu::cold]] Driver(std::vector<Contender<H>> contenders, const Evaluator<H>& target,
                       const Preconditioner<H>* sigma, const Options& options)
      : contenders_(std::move(contenders)),
        target_(target),
        own_sigma_(sigma == nullptr),
        mover_(contenders_[0].make(scheme(), target, sigma)) {
    const Index d = target.dimension();
    const Schedule schedule(options.warmup);
    if (!scheme().trajectories) {
      // The fewer the coordinates, the longer the step, and the more the target changes within it.
      const double usual_share =
          scheme().needs == Derivatives::none
              ? 0
              : std::clamp(short_steps_times_dimension / static_cast<double>(d), least_short_share,
                           most_short_share);
      steps_.emplace(StepControl::Settings{.initial = scheme().first_step_size(d),
                                           .largest = scheme().max_step_size,
                                           .target_acceptance = options.target_acceptance.value_or(
                                               scheme().optimal_acceptance),
                                           .short_share = options.short_steps.value_or(usual_share),
                                           .fixed = scheme().step_size.has_value()},
                     schedule);
      return;
    }
    Contest contest;
    for (const Contender<H>& c : contenders_) {
      contest.enter(c.scheme, cost_of_trajectory(target, c.scheme.needs, algebra_cost()),
                    options.target_acceptance.value_or(c.scheme.optimal_acceptance), d);
    }
    trajectories_.emplace(std::move(contest), schedule, d, options.target_acceptance.has_value(),
                          options.short_steps, options.field_steps);
  }

  Mover<H>& mover() { return *mover_; }
  const Mover<H>& mover() const { return *mover_; }
  const Scheme& scheme() const { return contenders_[active_].scheme; }
  AlgebraCost algebra_cost() const { return mover_->algebra_cost(); }
  bool chooses_scheme() const { return contenders_.size() > 1; }

  /// The most that any contender asks of the target.
  Derivatives needs() const { return contenders_.back().scheme.needs; }

  void set_target(const Evaluator<H>& target) { mover_->set_target(target_ = target); }

  StepInfo step(Rng& rng) {
    if (steps_) return mover_->step(last_reach_ = steps_->next(rng), 1, nullptr, rng);
    const TrajectoryControl::Move move = trajectories_->next(rng);
    return mover_->step(move.step_size, move.length, nullptr, rng);
  }

  /// A step of warm-up. Jumps are measured against the spread of the position about `centre`.
  StepInfo explore(Index index, const Vector* centre, Rng& rng) {
    if (steps_) return step(rng);
    const TrajectoryControl::Move move = trajectories_->explore(index, rng);
    JumpCurves& curves = trajectories_->curves();
    curves.begin(mover_->position(), centre, std::sqrt(move.step_size));
    const Watcher watcher = [&curves](Index k, const Vector& x) { curves.visit(k, x); };
    const StepInfo info = mover_->step(move.step_size, move.length, &watcher, rng);
    trajectories_->observe(info);
    last_reach_ = std::min(move.step_size * move.length * move.length, independent_jump);
    return info;
  }

  /// The squared jump per coordinate, in standard deviations, that the last `explore` tried for.
  double last_reach() const { return last_reach_; }

  /// Ends warm-up step `index`, whose moves had this mean acceptance probability.
  void update(Index index, double acceptance, const RestOfSweep& rest = {}) {
    if (steps_) return steps_->update(index, acceptance);
    trajectories_->update(index, rest);
    if (trajectories_->scheme_index() == active_) return;
    const Vector x = mover_->position();
    change_mover();
    mover_->place(x);
  }

  double step_size() const { return steps_ ? steps_->step_size() : trajectories_->step_size(); }

  /// How many moves to make in a sweep, given how many the options say.
  Index repeats(Index given) const { return steps_ ? given : trajectories_->repeats(); }

  [[gnu::cold]] Tuning tuning() const {
    if (steps_) return {.proposal = scheme().name};
    return {scheme().name, trajectories_->length(), trajectories_->capped()};
  }

  /// Whether h is far below the d^-exponent that suits a preconditioned target.
  bool collapsed(bool preconditioned) const {
    return !scheme().step_size && step_size() * std::pow(static_cast<double>(target_.dimension()),
                                                         scheme().scaling_exponent) <
                                      (preconditioned ? collapsed_share : collapsed_share_unscaled);
  }

  /// After reading, the mover must be placed.
  [[gnu::cold]] void transfer(Archive& archive) {
    if (steps_) return steps_->transfer(archive);
    trajectories_->transfer(archive);
    if (trajectories_->scheme_index() != active_) change_mover();
  }

 private:
  /// The share of short steps is this many over the dimension, within bounds: rare enough to cost
  /// little, and common enough to get a chain out of a stiff spot.
  static constexpr double short_steps_times_dimension = 4, least_short_share = 0.02,
                          most_short_share = 0.2;
  static constexpr double independent_jump = 2;  // squared, between two independent draws
  /// Of the step that theory expects. With no preconditioner, a small scale alone explains much.
  static constexpr double collapsed_share = 1e-5, collapsed_share_unscaled = 1e-14;

  /// The old mover goes first, to keep the peak memory down.
  [[gnu::cold]] void change_mover() {
    mover_->lift();
    std::optional<Preconditioner<H>> sigma;
    if (!own_sigma_) {
      H precision = zero_hessian(target_);
      mover_->copy_precision(precision);
      sigma.emplace(std::move(precision));
    }
    mover_.reset();
    active_ = trajectories_->scheme_index();
    mover_ = contenders_[active_].make(scheme(), target_, sigma ? &*sigma : nullptr);
  }

  const std::vector<Contender<H>> contenders_;
  Index active_ = 0;
  Evaluator<H> target_;
  bool own_sigma_;
  std::unique_ptr<Mover<H>> mover_;
  std::optional<StepControl> steps_;  // one of these two
  std::optional<TrajectoryControl> trajectories_;
  double last_reach_ = 0;
};

}  // namespace fmala::detail
