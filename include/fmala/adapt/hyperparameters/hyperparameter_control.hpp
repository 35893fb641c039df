#pragma once

#include <optional>

#include "fmala/adapt/hyperparameters/surrogate_proposal.hpp"

namespace fmala::detail {

/// Chooses between the two proposals of hyperparameters, and adapts both. The surrogate's makes
/// most moves. The plain one explores for it in warm-up, and afterwards guards against its errors.
template <std::same_as<Dense> S = Dense>
class HyperparameterControl {
 public:
  using Candidate = typename HyperparameterProposal<S>::Candidate;

  /// `cost` is that of trying a candidate, which says how much work its choice is worth.
  [[gnu::cold]] HyperparameterControl(const HyperparameterShape<S>& shape, Schedule schedule,
                                      double cost)
      : schedule_(schedule),
        plain_(shape.mean, shape.spread, schedule),
        guided_(std::in_place, shape,
                static_cast<Index>(std::clamp(cost / cost_per_round, fewest_rounds, most_rounds))) {
  }

  const Vector& mean() const { return plain_.mean(); }
  const Preconditioner<S>& spread() const { return plain_.spread(); }
  /// False for a run that was stored before there were surrogates, and goes on as it began.
  bool has_surrogate() const { return guided_.has_value(); }

  Candidate draw(const Vector& theta, Rng& rng) {
    if (!guided_) return plain_.draw(theta, rng);
    const double here = guided_share_ * guided_->trust(theta);
    was_guided_ = uniform(rng) < here;
    Candidate candidate = was_guided_ ? guided_->draw(theta, rng) : plain_.draw(theta, rng);
    const double there = guided_share_ * guided_->trust(candidate.theta);
    candidate.log_ratio += std::log(was_guided_ ? there / here : (1 - there) / (1 - here));
    return candidate;
  }

  /// After warm-up sweep `step`, which tried `candidate` from `before` and left the chain at theta.
  void update(Index step, const Vector& before, const Candidate& candidate, double gain,
              double acceptance, const Vector& theta) {
    was_guided_ ? guided_->update(candidate, acceptance) : plain_.record(candidate, acceptance);
    if (guided_ && schedule_.is_last(step))
      guided_share_ =
          guided_->mean_jump() > good_jump * plain_.mean_jump() ? share_if_good : share_if_poor;
    plain_.update(step, theta);
    if (!guided_) return;
    if (!schedule_.in_transient(step)) guided_->observe(before, candidate.theta, gain);
    if (schedule_.window(step).ends_at(step) || schedule_.is_last(step)) {
      last_jump_ = guided_->mean_jump();
      guided_->refit(mean(), spread());
    }
    if (schedule_.is_last(step)) guided_->end_warm_up();
  }

  /// Whether, in the last window, the field let the moves go much less far than independent draws
  /// do.
  bool held_back() const {
    return last_jump_ < jump_if_held_back * static_cast<double>(mean().size());
  }

  /// As the best kind of move implies.
  double autocorrelation_time() const {
    const double jump =
        std::max(plain_.mean_jump(), last_jump_) / static_cast<double>(mean().size());
    return std::clamp(4 / jump - 1, 1.0, longest_time);
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    plain_.transfer(archive);
    if (archive.reading() && !archive.next_is("surrogate.share")) guided_.reset();
    if (!guided_) return;
    for (double* value : {&guided_share_, &last_jump_}) archive.field("surrogate.share", *value);
    guided_->transfer(archive);
  }

 private:
  /// A dearer candidate deserves more rounds on the surrogate, which make it nearer independent.
  static constexpr double cost_per_round = 25'000, fewest_rounds = 2, most_rounds = 6;
  /// The surrogate's share of the moves: in warm-up, and then as it did well or badly beside the
  /// plain proposal. Neither is ever dropped, since each covers for the other's faults.
  static constexpr double share_in_warm_up = 0.7, share_if_good = 0.95, share_if_poor = 0.3;
  static constexpr double good_jump = 0.7;  // beside the plain one's; jumps are measured noisily
  /// Per coordinate, where independent draws would give 2.
  static constexpr double jump_if_held_back = 0.7;
  static constexpr double longest_time = 4;  // beyond this, more moves of the field do not help

  Schedule schedule_;
  HyperparameterProposal<S> plain_;
  std::optional<SurrogateProposal<S>> guided_;
  double guided_share_ = share_in_warm_up;
  double last_jump_ = 0;
  bool was_guided_ = false;
};

}  // namespace fmala::detail
