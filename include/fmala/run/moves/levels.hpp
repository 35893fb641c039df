#pragma once

#include "fmala/adapt/step/step_size.hpp"
#include "fmala/kernels/level_updates.hpp"
#include "fmala/run/blocks/group_block.hpp"

namespace fmala::detail {

/// A Langevin step for each level of each group, and for the coefficients, under any family.
/// Warm-up learns the rows' mean curvatures, and how far each tier of each nest may step.
class [[FMALA_WIDTH_TAG]] LevelsMove final : public Move {
 public:
  [[gnu::cold]] explicit LevelsMove(GroupBlock& block)
      : block_(block),
        model_(block.model),
        shared_(block.approximations()),
        nests_(shared_.nests),
        curvatures_(shared_.curvatures),
        sums_(curvatures_),
        precision_(model_.coefficients * model_.coefficients) {
    for (const LevelUpdates& nest : nests_)
      adapters_.insert(adapters_.end(), nest.tiers(), {1, target_acceptance, 1});
  }

  /// A search takes the unknowns to their mode.
  [[gnu::cold]] void start(bool search, Rng& /*rng*/) override {
    constexpr int most_rounds = 30;
    constexpr double least_gain = 0.1;  // for each unknown; a draw lies 0.5 below the mode
    double gain = infinity;
    for (int round = 0;; ++round) {
      add_curvatures();
      refit();
      if (!search || round == most_rounds ||
          gain < least_gain * static_cast<double>(model_.unknowns()))
        return;
      gain = 0;
      RowLikelihoods& rows = shared_.current_rows();
      for (LevelUpdates& nest : nests_)
        gain += nest.prepare(block_.at.theta) ? nest.climb(block_.at, rows) : 0;
      shared_.keep();
    }
  }

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    MultilevelState& at = block_.at;
    RowLikelihoods& rows = shared_.current_rows();
    StepInfo info;
    auto adapter = adapters_.begin();
    for (LevelUpdates& nest : nests_) {
      const bool ready = nest.prepare(at.theta);
      for (Index t = 0; t < nest.tiers(); ++t, ++adapter) {
        const double share =
            warm_up != nullptr ? adapter->step_size() : adapter->averaged_step_size();
        info =
            counted(ready ? nest.update(t, share * draw_shortening(short_share, rng), at, rows, rng)
                          : StepInfo{.rejection = Rejection::degenerate_proposal});
        if (warm_up != nullptr && ready) adapter->update(info.acceptance_probability);
      }
    }
    shared_.keep();
    if (warm_up != nullptr && warm_up->step % sweeps_per_curvature == 0) add_curvatures();
    return info;
  }

  void adapt(const WarmUp& warm_up) override {
    if (!warm_up.schedule.ends_stage_or_doubles(warm_up.step)) return;
    refit();
    for (StepSizeAdapter& adapter : adapters_) adapter.restart();
  }

  double work() const override {
    constexpr double per_row = 6, per_unknown = 12;
    const double pass = 1.5 * model_.design->cost(/*third=*/false) +
                        per_row * static_cast<double>(model_.rows()) +
                        per_unknown * static_cast<double>(model_.unknowns());
    double total = pass * static_cast<double>(adapters_.size());
    for (const Nest& nest : block_.shared->nests) total += cost_of_nest(model_, nest);
    return total;
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal += "Langevin steps for each level";
    if (nests_.size() > 1) tuning.proposal += join({" in ", nests_.size(), " blocks"});
    tuning.proposal += ", and centred moves of the hyperparameters";
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    for (StepSizeAdapter& adapter : adapters_) adapter.transfer(archive);
    for (Vector* own : {&curvatures_, &precision_, &sums_})
      archive.field("levels.curvatures", *own);
    archive.field("levels.count", sums_count_);
    for (std::size_t k = 0; k < nests_.size() && archive.reading(); ++k)
      nests_[k].approximate(curvatures_, precision_);
  }

 private:
  static constexpr double target_acceptance = 0.63;  // near a Langevin step's best
  /// A level that is far up a wall of its density rejects every usual step.
  static constexpr double short_share = 0.1;
  static constexpr Index sweeps_per_curvature = 3;  // keeps them a small part of warm-up

  void add_curvatures() {
    Vector& own = shared_.current_rows().proposed_value;
    model_.likelihood(block_.at.theta, block_.at.x, {.curvature = own.data()});
    add_scaled(sums_, 1, own);
    sums_count_ += 1;
  }

  [[gnu::cold]] void refit() {
    if (sums_count_ == 0) return;
    for (Index i = 0; i < sums_.size(); ++i)
      curvatures_[i] = std::max(std::exchange(sums_[i], 0) / sums_count_, 0.0);
    sums_count_ = 0;
    precision_ = model_.coefficient_precision(block_.at.x);
    for (LevelUpdates& nest : nests_) nest.approximate(curvatures_, precision_);
  }

  GroupBlock& block_;
  const MultilevelModel& model_;
  NestApproximations& shared_;
  std::vector<LevelUpdates>& nests_;
  Vector& curvatures_;
  std::vector<StepSizeAdapter> adapters_;  // of the share of the way to the mean, for each tier
  Vector sums_, precision_;
  double sums_count_ = 0;
};

}  // namespace fmala::detail
