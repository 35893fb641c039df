#pragma once

#include "fmala/adapt/schedule.hpp"
#include "fmala/adapt/step/contest.hpp"
#include "fmala/adapt/step/length_choice.hpp"
#include "fmala/core/step_info.hpp"

namespace fmala::detail {

/// Chooses the scheme, the step size and the length of each trajectory. A single step is a
/// trajectory whose length is fixed at 1.
///
/// In warm-up the step follows the acceptance rate, and lengths are spread about the best time so
/// far, to measure the jump curves on both sides of it. Each window ends in a new best time.
class StepTuner {
 public:
  struct Steps {
    double size, length;
  };
  struct Settings {
    bool acceptance_given;  // then the step is not shortened to fit a length
    Index fewest_repeats, most_repeats;
  };

  /// Jumps are measured in so many `watched` values.
  [[gnu::cold]] StepTuner(Contest contest, Schedule schedule, Index watched, Settings settings)
      : contest_(std::move(contest)),
        schedule_(schedule),
        curves_(watched),
        settings_(settings),
        repeats_(std::max<Index>(settings.fewest_repeats, 1)) {
    settle();
  }

  Index scheme_index() const { return contest_.turn(); }
  const Scheme& scheme() const { return *contest_.current().scheme; }
  Steps chosen() const { return chosen_; }
  Index repeats() const { return repeats_; }
  double work() const {
    const TrajectoryCost& cost = contest_.current().cost;
    return static_cast<double>(repeats_) * (cost.fixed + chosen_.length * cost.per_step);
  }
  JumpCurves& curves() { return curves_; }

  /// After warm-up.
  Steps next(Rng& rng) const {
    return {chosen_.size * draw_shortening(scheme().short_share, rng), chosen_.length};
  }

  /// For warm-up step number `step`.
  Steps explore(Index step, Rng& rng) {
    const bool transient = schedule_.in_transient(step);
    informs_step_ = !scheme().step_size || transient;
    const double size =
        informs_step_ ? contest_.current().adapter.step_size() : *scheme().step_size;
    trial_.size = size * draw_shortening(scheme().short_share, rng);
    if (scheme().length) return trial_ = {trial_.size, static_cast<double>(*scheme().length)};
    trial_.length = std::clamp(time_ / std::sqrt(size), 1.0, ceiling_);
    if (!transient) trial_.length = trial_length(trial_.length, rng);
    return trial_ = {trial_.size, std::clamp(trial_.length, 1.0, longest())};
  }

  /// The outcome of what `explore` gave. Unless the length is fixed, the curves have watched it.
  void observe(double probability, Rejection rejection) {
    Contest::Trial& e = contest_.current();
    if (!scheme().length && !curves_.end(probability, rejection, trial_.length, e.acceptance()))
      return;
    e.tries += 1;
    e.accepted += probability;
    e.log_steps += std::log(informs_step_ ? e.adapter.step_size() : trial_.size);
    if (informs_step_) e.adapter.update(probability);
  }

  /// After warm-up step number `step`, of a sweep whose other moves have this cost and speed.
  void update(Index step, double other_work, double other_time) {
    const RestOfSweep rest{other_work, other_time, settings_.fewest_repeats,
                           settings_.most_repeats};
    const Schedule::Window window = schedule_.window(step);
    if (schedule_.is_last(step)) return finish(rest);
    if (schedule_.ends_stage(step)) return end_stage(step, rest);
    if (window.length > 0 && (step - window.first) % steps_per_turn == steps_per_turn - 1)
      contest_.pass_turn();
    if (step == first_centring) curves_.restart(time_);  // so that their sums do not cancel
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    contest_.transfer(archive);
    if (!scheme().length) curves_.transfer(archive);
    for (double* value : {&chosen_.size, &chosen_.length, &time_, &ceiling_}) {
      archive.field("trajectory.tuning", *value);
      if (!(*value > 0) || !std::isfinite(*value)) Archive::damaged("trajectory.tuning");
    }
    archive.count("trajectory.repeats", repeats_);
    if (repeats_ < settings_.fewest_repeats || repeats_ > settings_.most_repeats || ceiling_ < 1 ||
        chosen_.length > std::max(longest(), static_cast<double>(scheme().length.value_or(1))))
      Archive::damaged("trajectory.tuning");
  }

 private:
  static constexpr double time_growth = 1.5;   // a window, which the trial lengths have covered
  static constexpr double least_ceiling = 32;  // steps, which are cheap even if they are wasted
  static constexpr Index steps_per_turn = 10;  // of a scheme; changing it rebuilds the kernel
  static constexpr Index first_centring = 5;   // by this step the chain has left its start

  double longest() const { return static_cast<double>(scheme().max_length); }
  bool can_choose_length() const { return !scheme().length && curves_.horizon() > 0; }

  /// The tuning to sample with if nothing more is learned.
  void settle() {
    chosen_.size = scheme().step_size.value_or(
        std::min(contest_.current().adapter.averaged_step_size(), scheme().max_step_size));
    chosen_.length = scheme().length ? static_cast<double>(*scheme().length)
                                     : std::clamp(std::round(time_ / std::sqrt(chosen_.size)), 1.0,
                                                  std::min(ceiling_, longest()));
  }

  LengthChoice search(const RestOfSweep& rest, bool may_shrink) const {
    const Contest::Trial& e = contest_.current();
    const double error_order = 0.5 / scheme().scaling_exponent;
    const LengthSearch lengths{curves_,        e.cost,      rest,       chosen_.size,
                               e.acceptance(), error_order, may_shrink, longest()};
    return lengths.best();
  }

  [[gnu::cold]] void end_stage(Index step, const RestOfSweep& rest) {
    const bool transient = schedule_.ends_transient(step);
    contest_.judge(time_, (schedule_.scheme_is_chosen(step) && !transient) ||
                              !schedule_.has_window_after(step));
    settle();
    if (!transient && can_choose_length()) {
      const LengthChoice choice = search(rest, /*may_shrink=*/false);
      const double time = choice.length * std::sqrt(choice.step_size);
      time_ = choice.go_further ? time_growth * std::max(time, time_) : std::max(time, time_ / 2);
      if (choice.repeats == 0 && !choice.go_further) repeats_ = 0;
    }
    ceiling_ = std::max(least_ceiling, 2 * time_ / std::sqrt(chosen_.size));
    contest_.reopen(time_);
    curves_.restart(std::min(time_, longest() * std::sqrt(chosen_.size)));
  }

  [[gnu::cold]] void finish(const RestOfSweep& rest) {
    settle();
    if (!can_choose_length()) return;
    const LengthChoice choice = search(rest, !settings_.acceptance_given && !scheme().step_size);
    chosen_ = {choice.step_size, choice.length};
    repeats_ = choice.repeats;
  }

  Contest contest_;
  Schedule schedule_;
  JumpCurves curves_;
  Settings settings_;
  Index repeats_;
  Steps chosen_{}, trial_{};
  double time_ = quarter_turn;
  double ceiling_ = least_ceiling;  // on the usual length in this window, against a step that dips
  bool informs_step_ = true;
};

}  // namespace fmala::detail
