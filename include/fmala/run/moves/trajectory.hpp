#pragma once

#include "fmala/adapt/step/step_tuner.hpp"
#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/run/moves/steppers.hpp"
#include "fmala/run/options.hpp"

namespace fmala::detail {

/// Moves a field by the steps or trajectories of a scheme, with all else fixed. Among several
/// candidates, which all take trajectories, warm-up chooses one.
class TrajectoryMove : public Move {
 public:
  /// Warm-up also chooses how often it is made in a sweep, between these bounds.
  [[gnu::cold]] TrajectoryMove(TunedField& field, std::vector<Candidate> candidates,
                               const Options& options, Index fewest, Index most)
      : field_(field),
        candidates_(std::move(candidates)),
        tuner_(contest(options), Schedule(options.warmup), field.watched(field.at.position).size(),
               {options.target_acceptance.has_value(), fewest, most}),
        is_optional_(fewest == 0) {
    make_stepper();
  }

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    StepInfo info;
    for (Index k = 0; k < tuner_.repeats(); ++k) {
      if (warm_up != nullptr) {
        info = explore(warm_up->step, rng);
        continue;
      }
      const StepTuner::Steps steps = tuner_.next(rng);
      info = counted(stepper_->step(steps.size, steps.length, nullptr, rng));
    }
    return info;
  }

  void adapt(const WarmUp& warm_up) override {
    if (tuner_.repeats() == 0) return;
    // An optional move is there for the hyperparameters. Any other gains little by mixing faster
    // than they do, though it is not neglected for a very slow one.
    constexpr double longest_time = 4;
    tuner_.update(warm_up.step, warm_up.other_work,
                  is_optional_ ? 0 : std::min(warm_up.slowest, longest_time));
    if (tuner_.scheme_index() != active_) make_stepper();
  }

  double work() const override { return tuner_.work() * steps_found_; }
  std::optional<double> step_size() const override { return tuner_.chosen().size; }

  /// Whether h is far below the d^-exponent that suits a preconditioned target. With no
  /// preconditioner, a small scale alone explains much.
  bool step_has_vanished() const override {
    constexpr double least_share = 1e-5, least_share_unscaled = 1e-14;
    const auto d = static_cast<double>(field_.at.position.size());
    return !scheme().step_size &&
           tuner_.chosen().size * std::pow(d, scheme().scaling_exponent) <
               (field_.is_preconditioned ? least_share : least_share_unscaled);
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal += (tuning.proposal.empty() ? "" : ", with ") + name();
    tuning.length = scheme().finds_length   ? std::round(steps_found_)
                    : scheme().trajectories ? tuner_.chosen().length
                                            : 0;
    tuning.length_capped = (!scheme().length || scheme().finds_length) &&
                           is_near_cap(tuning.length, scheme().max_length);
    if (field_.centre != nullptr) tuning.field_steps = tuner_.repeats();
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    tuner_.transfer(archive);
    if (scheme().finds_length) archive.field("trajectory.steps_found", steps_found_);
    if (tuner_.scheme_index() != active_) make_stepper();
  }

 private:
  static constexpr double independent_jump = 2;  // squared, between two independent draws
  static constexpr double steps_remembered =
      50;  // of warm-up, about as many as its last stretch has

  const Scheme& scheme() const { return tuner_.scheme(); }
  virtual std::string name() const { return scheme().name; }

  [[gnu::cold]] Contest contest(const Options& options) {
    const Index d = field_.at.position.size();
    Contest all;
    for (auto& [own, make] : candidates_) {
      own.short_share = own.step_size ? 0 : options.short_steps.value_or(own.usual_short_share(d));
      all.enter(own, field_.cost(own.needs),
                options.target_acceptance.value_or(own.optimal_acceptance), d);
    }
    return all;
  }

  /// The old one goes first, to keep the peak memory down.
  [[gnu::cold]] void make_stepper() {
    stepper_.reset();
    active_ = tuner_.scheme_index();
    stepper_ = candidates_[active_].make(scheme(), field_);
  }

  StepInfo explore(Index step, Rng& rng) {
    const auto [size, length] = tuner_.explore(step, rng);
    JumpCurves& curves = tuner_.curves();
    const Watcher watcher = [&](Index k, const Vector& x) { curves.visit(k, field_.watched(x)); };
    const bool watching = !scheme().length;
    if (watching) curves.begin(field_.watched(field_.at.position), field_.centre, std::sqrt(size));
    const StepInfo info = stepper_->step(size, length, watching ? &watcher : nullptr, rng);
    if (watching && info.accepted) curves.accept(field_.watched(field_.at.position));
    tuner_.observe(stepper_->first_probability, info.rejection);
    const auto found = static_cast<double>(stepper_->steps_found);
    steps_found_ += (found - steps_found_) / steps_remembered;
    field_.travelled = stepper_->first_probability *
                       std::min(size * std::pow(length * found, 2), independent_jump);
    return info;
  }

  TunedField& field_;
  std::vector<Candidate> candidates_;
  StepTuner tuner_;
  bool is_optional_;
  Index active_ = 0;
  double steps_found_ = 1;  // lately, by trajectories that find their own length
  std::unique_ptr<Stepper> stepper_;
};

/// A template only so that fmala::compiled can build it once.
template <class = void>
std::unique_ptr<Move> make_trajectory_move(TunedField& field,
                                           const std::vector<Candidate>& candidates,
                                           const Options& options, Index fewest, Index most) {
  return std::make_unique<TrajectoryMove>(field, candidates, options, fewest, most);
}

}  // namespace fmala::detail
