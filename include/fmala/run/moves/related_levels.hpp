#pragma once

#include "fmala/adapt/step/step_size.hpp"
#include "fmala/kernels/effect_updates.hpp"
#include "fmala/run/blocks/related_block.hpp"

namespace fmala::detail {

/// The move of the levels, where they are related: each given its relatives.
class [[FMALA_WIDTH_TAG]] RelatedLevelsMove final : public Move {
 public:
  explicit RelatedLevelsMove(RelatedBlock& block)
      : block_(block), shared_(*block.shared), updates_(block.model, shared_.layout, block.at) {}

  /// A search takes the coefficients to their mode.
  [[gnu::cold]] void start(bool search, Rng& /*rng*/) override {
    constexpr int newton_steps = 8;
    for (int k = 0; k < newton_steps && search; ++k) {
      refit();
      updates_.climb();
    }
    refit();
  }

  StepInfo step(const WarmUp* /*warm_up*/, Rng& rng) override {
    const bool is_exact = shared_.groups.is_quadratic;
    const double share = is_exact ? over_relaxed : draw_shortening(short_share, rng);
    updates_.prepare(shared_.groups.weights(block_.free));
    if (is_exact) updates_.draw_effects(share, rng);
    const double rate = is_exact ? 1 : updates_.step_effects(share, rng);
    updates_.shift_intercept(rng);
    updates_.step_coefficients(share * draw_shortening(short_share, rng), rng);
    return counted({true, rate});
  }

  void adapt(const WarmUp& warm_up) override {
    if (warm_up.schedule.ends_stage_or_doubles(warm_up.step)) refit();
  }

  double work() const override { return shared_.cost_of_effects() + 3 * shared_.cost_of_pass(); }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal += "a step for each effect given its relatives, and moves of each sd";
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    archive.field("related.factor", updates_.factor);
  }

 private:
  /// Smooth patterns then mix three times as fast, and sums of squares hardly slower.
  static constexpr double over_relaxed = 1.5;
  /// A level that is far up a wall of its density rejects every usual step.
  static constexpr double short_share = 0.1;

  [[gnu::cold]] void refit() {
    updates_.prepare(shared_.groups.weights(block_.free));
    updates_.refit();
  }

  RelatedBlock& block_;
  const RelatedModel& shared_;
  EffectUpdates updates_;
};

}  // namespace fmala::detail
