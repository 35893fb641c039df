#pragma once

#include "fmala/adapt/scheme.hpp"
#include "fmala/adapt/step/step_size.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala::detail {

/// Schemes that take turns during warm-up, each adapting its own step, until one is left. All cover
/// the same time with a trajectory, so the best is the one that does it for the least work.
class Contest {
 public:
  struct Trial {
    const Scheme* scheme;
    TrajectoryCost cost;
    double target;  // acceptance
    StepSizeAdapter adapter;
    enum Standing : Index { waiting, running, out } standing = waiting;
    double tries = 0, accepted = 0, log_steps = 0;  // in this window

    double acceptance() const { return tries > 0 ? accepted / tries : target; }
    double typical_step() const {
      return tries > 0 ? std::exp(log_steps / tries) : adapter.step_size();
    }

    /// Effective draws per unit of work, if a rejection is all that keeps draws from being
    /// independent.
    double merit(double time, double h, double a) const {
      return a / (2 - a) / (cost.fixed + cost.per_step * std::max(1.0, time / std::sqrt(h)));
    }
    double merit(double time) const { return merit(time, typical_step(), acceptance()); }
  };

  [[gnu::cold]] void enter(const Scheme& scheme, TrajectoryCost cost, double target,
                           Index dimension) {
    const StepSizeAdapter adapter(scheme.first_step_size(dimension), target,
                                  scheme.step_size.value_or(scheme.max_step_size));
    trials_.push_back(
        {&scheme, cost, target, adapter, trials_.empty() ? Trial::running : Trial::waiting});
  }

  Index turn() const { return turn_; }
  Trial& current() { return trials_[turn_]; }
  const Trial& current() const { return trials_[turn_]; }

  void pass_turn() {
    do {
      turn_ = (turn_ + 1) % count(trials_);
    } while (current().standing != Trial::running);
  }

  /// Gives the turn to the leader, and drops those well behind it; or all others, at the `finish`.
  [[gnu::cold]] void judge(double time, bool finish) {
    for (Index k = 0; k < count(trials_); ++k) {
      const Trial& e = trials_[k];
      if (e.standing == Trial::running && e.tries > 0 &&
          (current().tries == 0 || e.merit(time) > current().merit(time)))
        turn_ = k;
    }
    for (Trial& e : trials_) {
      const bool beaten = e.standing == Trial::running && e.tries >= fewest_tries &&
                          e.merit(time) < least_share_of_leader * current().merit(time);
      if (&e != &current() && (finish || beaten)) e.standing = Trial::out;
    }
  }

  /// Starts a window. A scheme that waits joins in if it could win with the step that its order
  /// promises at best.
  [[gnu::cold]] void reopen(double time) {
    const Trial& leader = current();
    for (Trial& e : trials_) {
      if (e.standing != Trial::waiting) continue;
      const double promised = std::pow(
          leader.typical_step(), e.scheme->scaling_exponent / leader.scheme->scaling_exponent);
      const double h = std::min(promised, e.scheme->max_step_size);
      if (e.merit(time, h, std::max(e.target, leader.acceptance())) < tie * leader.merit(time))
        continue;
      e.standing = Trial::running;
      e.adapter = StepSizeAdapter(std::min(h, std::sqrt(h * leader.typical_step())), e.target,
                                  e.scheme->max_step_size);
    }
    for (Trial& e : trials_) {
      e.adapter.restart();
      e.tries = e.accepted = e.log_steps = 0;
    }
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.count("contest.turn", turn_);
    for (Trial& e : trials_) {
      Index standing = e.standing;
      archive.count("contest.standing", standing);
      e.standing = static_cast<Trial::Standing>(standing);
      for (double* value : {&e.tries, &e.accepted, &e.log_steps})
        archive.field("contest.tally", *value);
      e.adapter.transfer(archive);
    }
    if (turn_ >= count(trials_) || current().standing != Trial::running)
      Archive::damaged("contest.turn");
  }

 private:
  /// A scheme drops out early only if it is well behind, on enough tries to judge its acceptance.
  static constexpr double fewest_tries = 15, least_share_of_leader = 0.6;
  /// A waiting scheme that would only tie still joins in; this allows for rounding.
  static constexpr double tie = 0.999;

  std::vector<Trial> trials_;
  Index turn_ = 0;
};

}  // namespace fmala::detail
