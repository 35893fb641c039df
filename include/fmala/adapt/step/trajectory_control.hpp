#pragma once

#include "fmala/adapt/step/contest.hpp"
#include "fmala/adapt/step/length_choice.hpp"
#include "fmala/adapt/step/step_control.hpp"
#include "fmala/core/step_info.hpp"

namespace fmala::detail {

/// Chooses the scheme, the step size and the length of each trajectory of a chain.
///
/// In warm-up the step follows the acceptance rate, and lengths are spread about the best time so
/// far, to measure the jump curves on both sides of it. Each window ends in a new best time.
class TrajectoryControl {
 public:
  struct Move {
    double step_size, length;
  };

  /// `acceptance_given` keeps to the target acceptance, which the user chose.
  [[gnu::cold]] TrajectoryControl(Contest contest, Schedule schedule, Index dimension,
                                  bool acceptance_given, std::optional<double> short_share,
                                  Index repeats)
      : contest_(std::move(contest)),
        schedule_(schedule),
        curves_(dimension),
        acceptance_given_(acceptance_given),
        given_share_(short_share),
        repeats_(repeats) {
    settle(contest_.current().adapter.step_size());
  }

  Index scheme_index() const { return contest_.turn(); }
  double step_size() const { return chosen_.step_size; }
  double length() const { return chosen_.length; }
  Index repeats() const { return repeats_; }
  bool capped() const {
    return !scheme().length && scheme().max_length > 1 && chosen_.length >= near_cap * longest();
  }
  JumpCurves& curves() { return curves_; }

  /// After warm-up. Where the curvature varies, some of the posterior is out of reach of the usual
  /// step; so more trajectories then take short steps, and enough of them to cover the same time.
  Move next(Rng& rng) const {
    const bool varies = curvature_varies();
    const double shortening =
        scheme().step_size
            ? 1
            : draw_shortening(given_share_.value_or(varies ? short_share_if_curvature_varies
                                                           : usual_short_share),
                              rng);
    if (shortening == 1 || scheme().length) return {chosen_.step_size * shortening, chosen_.length};
    return {chosen_.step_size * shortening,
            std::min(chosen_.length * (varies ? stretch(shortening) : usual_stretch), longest())};
  }

  /// For warm-up step number `step`.
  Move explore(Index step, Rng& rng) {
    const bool held = scheme().step_size && !schedule_.in_transient(step);
    trial_.step_size = std::min(held ? *scheme().step_size : contest_.current().adapter.step_size(),
                                scheme().max_step_size);
    informs_step_ = !held;
    if (scheme().length) return trial_ = {trial_.step_size, static_cast<double>(*scheme().length)};
    double shortening = 1;
    if (!held && !schedule_.in_transient(step)) {
      // Short steps free a chain that a preconditioner from one place confines there. And few steps
      // reach few times, so some are shortened a little to fill in the curves.
      shortening = draw_shortening(curvature_varies() ? short_share_if_curvature_varies : 0, rng);
      if (shortening == 1 && time_ < few_steps * std::sqrt(trial_.step_size) &&
          uniform(rng) < filler_share)
        shortening = least_filler + filler_range * uniform(rng);
    }
    const double usual = std::clamp(time_ / std::sqrt(trial_.step_size), 1.0, ceiling_) *
                         (shortening < least_filler ? stretch(shortening) : 1);
    trial_.step_size *= shortening;
    informs_step_ = !held && shortening == 1;
    const double u = uniform(rng);
    trial_.length = std::clamp(
        schedule_.in_transient(step) ? usual : usual * (shortest_trial + trial_range * u) + 0.5 * u,
        1.0, longest());
    return trial_;
  }

  /// The outcome of the move that `explore` gave, which the curves have watched.
  void observe(const StepInfo& info) {
    Contest::Entrant& e = contest_.current();
    // Running into a boundary after several steps says that the time is too long, not the step.
    const bool boundary =
        curves_.steps() > 1 && (info.rejection == Rejection::non_finite_density ||
                                info.rejection == Rejection::non_finite_derivative);
    curves_.end(boundary ? e.acceptance() : info.acceptance_probability,
                boundary ? std::llround(trial_.length) : 0);
    if (boundary || !(informs_step_ || scheme().step_size)) return;
    if (informs_step_) e.adapter.update(info.acceptance_probability - caution_ * (1 - e.target));
    e.tries += 1;
    e.accepted += info.acceptance_probability;
    e.log_steps += std::log(trial_.step_size);
    if (trial_.step_size > untypical_step * e.adapter.averaged_step_size() ||
        e.tries < tries_to_settle)
      return;
    failures_ +=
        info.acceptance_probability < hopeless && info.rejection != Rejection::non_finite_density
            ? 1
            : 0;
  }

  /// After warm-up step number `step`.
  void update(Index step, const RestOfSweep& rest) {
    const Schedule::Window window = schedule_.window(step);
    if (schedule_.is_last(step)) return finish(rest);
    if (schedule_.ends_transient(step) || window.ends_at(step)) return end_window(step, rest);
    if (window.length > 0 && (step - window.first) % steps_per_turn == steps_per_turn - 1)
      contest_.pass_turn();
    if (step == first_centring)
      curves_.restart(time_);  // a first centre, about which sums do not cancel
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    contest_.transfer(archive);
    curves_.transfer(archive);
    for (double* value : {&chosen_.step_size, &chosen_.length, &time_, &ceiling_}) {
      archive.field("trajectory.tuning", *value);
      if (!(*value > 0) || !std::isfinite(*value)) Archive::damaged("trajectory.tuning");
    }
    for (double* value : {&caution_, &failures_, &earlier_failures_})
      archive.field("trajectory.tally", *value);
    archive.count("trajectory.repeats", repeats_);
    if (repeats_ < 1 || repeats_ > 100'000 || ceiling_ < 1 ||
        chosen_.length > std::max(longest(), static_cast<double>(scheme().length.value_or(1))))
      Archive::damaged("trajectory.tuning");
  }

 private:
  /// The share of trajectories that take short steps: a few against light tails, and many once a
  /// blow-up has shown that the curvature varies.
  static constexpr double usual_short_share = 0.02, short_share_if_curvature_varies = 0.3;
  /// Short steps come with more of them, but only so many more, since they are there as a
  /// safeguard.
  static constexpr double usual_stretch = 1.5, most_stretch = 5;
  /// A trajectory of under `few_steps` measures few times. So this share of them shortens its step
  /// by a factor from `least_filler` up, over `filler_range`.
  static constexpr double few_steps = 5, filler_share = 0.3, least_filler = 0.4, filler_range = 0.5;
  /// Trial lengths run from 0.4 to 2 times the usual, to see both sides of the best.
  static constexpr double shortest_trial = 0.4, trial_range = 1.6;
  /// A blow-up is an acceptance probability under `hopeless`. It counts only once the step has had
  /// some tries to settle, and if the step was not much above the one that will be kept.
  static constexpr double hopeless = 1e-4, tries_to_settle = 10, untypical_step = 1.25;
  static constexpr double most_caution =
      0.75;  // at 1 the target acceptance would be 1, and the step 0
  static constexpr double time_growth = 1.5;   // a window, which the trial lengths have covered
  static constexpr double least_ceiling = 32;  // steps, which are cheap even if they are wasted
  static constexpr double near_cap = 0.9;      // the jitter of such a length already meets the cap
  static constexpr Index steps_per_turn = 10;  // of a scheme; changing it rebuilds the kernel
  static constexpr Index first_centring = 5;   // by this step the chain has left its start

  static double stretch(double shortening) {
    return std::min(most_stretch, 1 / std::sqrt(shortening));
  }

  const Scheme& scheme() const { return *contest_.current().scheme; }
  double longest() const { return static_cast<double>(scheme().max_length); }

  /// The tuning to sample with if nothing more is learned.
  void settle(double h) {
    chosen_.step_size = scheme().step_size.value_or(std::min(h, scheme().max_step_size));
    chosen_.length = scheme().length ? static_cast<double>(*scheme().length)
                                     : std::clamp(std::round(time_ / std::sqrt(chosen_.step_size)),
                                                  1.0, std::min(ceiling_, longest()));
  }

  LengthChoice search(const RestOfSweep& rest, bool may_shrink) const {
    const Contest::Entrant& e = contest_.current();
    return LengthSearch{curves_,           e.cost,         rest,
                        chosen_.step_size, e.acceptance(), 0.5 / scheme().scaling_exponent,
                        may_shrink,        longest()}
        .best();
  }

  /// On a near-Gaussian target a well-tuned trajectory never fails badly. A scheme that retries
  /// shortens its own steps.
  bool curvature_varies() const { return !scheme().retries && failures_ + earlier_failures_ >= 1; }

  bool can_choose_length() const { return !scheme().length && curves_.horizon() > 0; }

  [[gnu::cold]] void end_window(Index step, const RestOfSweep& rest) {
    contest_.judge(time_, (schedule_.scheme_is_chosen(step) && !schedule_.ends_transient(step)) ||
                              !schedule_.has_window_after(step));
    settle(contest_.current().adapter.averaged_step_size());
    if (!schedule_.ends_transient(step)) {
      if (can_choose_length()) {
        const LengthChoice choice = search(rest, false);
        const double time = choice.length * std::sqrt(choice.step_size);
        time_ = choice.go_further ? time_growth * std::max(time, time_) : std::max(time, time_ / 2);
      }
      if (!acceptance_given_ && failures_ >= 1 + caution_)
        caution_ = std::min(0.5 + caution_ / 2, most_caution);
    }
    ceiling_ = std::max(least_ceiling, 2 * time_ / std::sqrt(chosen_.step_size));
    contest_.reopen(time_);
    curves_.restart(std::min(time_, longest() * std::sqrt(chosen_.step_size)));
    earlier_failures_ = schedule_.ends_transient(step) ? 0 : earlier_failures_ / 2 + failures_;
    failures_ = 0;
  }

  [[gnu::cold]] void finish(const RestOfSweep& rest) {
    settle(contest_.current().adapter.averaged_step_size());

    if (!can_choose_length()) return;
    const LengthChoice choice = search(rest, !acceptance_given_ && !scheme().step_size);
    chosen_ = {choice.step_size, choice.length};
    repeats_ = choice.repeats;
  }

  Contest contest_;
  Schedule schedule_;
  JumpCurves curves_;
  bool acceptance_given_;
  std::optional<double> given_share_;
  Index repeats_;
  Move chosen_{};
  double time_ = quarter_turn;
  double ceiling_ = least_ceiling;  // on the usual length in this window, against a step that dips

  double caution_ = 0;  // how far the target acceptance has been raised towards 1, for blow-ups
  double failures_ = 0, earlier_failures_ = 0;  // in this window, and discounted from those before
  Move trial_{};
  bool informs_step_ = true;
};

}  // namespace fmala::detail
