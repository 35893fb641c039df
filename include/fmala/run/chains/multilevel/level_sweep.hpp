#pragma once

#include "fmala/kernels/level_updates.hpp"
#include "fmala/kernels/slice.hpp"
#include "fmala/run/chains/multilevel/plan.hpp"

namespace fmala::detail {

/// Updates each tier of each nest, for any family. Warm-up learns the rows' mean curvatures, and
/// how far each tier may step.
class [[FMALA_WIDTH_TAG]] LevelSweep final : public Sweep {
 public:
  [[gnu::cold]] explicit LevelSweep(const MultilevelPlan& plan)
      : plan_(plan),
        model_(plan.model),
        curvatures_(filled(model_.rows())),
        sums_(curvatures_),
        precision_(model_.coefficients * model_.coefficients) {
    Index tiers = 0;
    for (const Nest& nest : plan.nests) tiers += nests_.emplace_back(model_, nest).tiers();
    shares_ = filled(tiers, 1);
  }

  [[gnu::cold]] void start(MultilevelState& state, bool climb) override {
    constexpr int most_rounds = 30;
    constexpr double least_gain = 0.1;  // for each unknown; a draw lies 0.5 below the mode
    rows_.evaluate(model_, state);
    double gain = infinity;
    for (int round = 0;; ++round) {
      add_curvatures(state);
      refit(state, /*settled=*/false);
      if (!climb || round == most_rounds ||
          gain < least_gain * static_cast<double>(model_.unknowns()))
        return;
      gain = 0;
      for (LevelUpdates& nest : nests_)
        gain += nest.prepare(state.theta) ? nest.climb(state, rows_) : 0;
    }
  }

  double run(MultilevelState& state, bool adapt, Rng& rng) override {
    const bool unmoved = model_.family_parameters == 0 && last_.size() > 0 &&
                         same_bytes(last_.data(), state.x.data(), last_.size());
    if (!unmoved) rows_.evaluate(model_, state);
    double total = 0;
    double* share = shares_.data();
    for (LevelUpdates& nest : nests_) {
      const bool ready = nest.prepare(state.theta);
      for (Index t = 0; t < nest.tiers(); ++t, ++share) {
        if (!ready) continue;
        const bool shortened = uniform(rng) < short_share;
        const double acceptance = nest.update(
            t, *share * (shortened ? std::pow(shortest, uniform(rng)) : 1), state, rows_, rng);
        if (adapt && !shortened)
          *share = std::clamp(*share * std::exp(adaptation_rate * (acceptance - target_acceptance)),
                              least_share, 1.0);
        total += acceptance;
      }
    }
    if (adapt && sweeps_++ % sweeps_per_curvature == 0) add_curvatures(state);
    last_ = state.x;
    state.fit = sum(all(rows_.value));
    return total / static_cast<double>(shares_.size());
  }

  [[gnu::cold]] void refit(const MultilevelState& state, bool /*settled*/) override {
    if (sums_count_ == 0) return;
    for (Index i = 0; i < sums_.size(); ++i)
      curvatures_[i] = std::max(std::exchange(sums_[i], 0) / sums_count_, 0.0);
    sums_count_ = 0;
    precision_ = model_.coefficient_precision(state.x);
    for (LevelUpdates& nest : nests_) nest.approximate(curvatures_, precision_);
  }

  bool is_collapsed() const override { return false; }

  double cost() const override {
    constexpr double per_row = 6, per_unknown = 12;
    const double pass = 1.5 * model_.design->cost(/*third=*/false) +
                        per_row * static_cast<double>(model_.rows()) +
                        per_unknown * static_cast<double>(model_.unknowns());
    double total = pass * static_cast<double>(shares_.size());
    for (const Nest& nest : plan_.nests) total += cost_of_nest(model_, nest);
    return total;
  }

  [[gnu::cold]] void transfer(Archive& archive, bool warming) override {
    transfer_positive(archive, "levels.shares", shares_);
    archive.field("levels.curvatures", curvatures_);
    archive.field("levels.precision", precision_);
    for (std::size_t k = 0; k < nests_.size() && archive.reading(); ++k)
      nests_[k].approximate(curvatures_, precision_);
    if (!warming) return;
    archive.count("levels.sweeps", sweeps_);
    archive.field("levels.count", sums_count_);
    archive.field("levels.sums", sums_);
  }

 private:
  static constexpr double target_acceptance = 0.6;  // near a Langevin step's best
  static constexpr double adaptation_rate = 0.15, least_share = 1e-6;
  /// A level that is far up a wall of its density rejects every usual step. So some are far
  /// shorter.
  static constexpr double short_share = 0.1, shortest = 1e-2;
  static constexpr Index sweeps_per_curvature = 3;  // keeps them a small part of warm-up

  void add_curvatures(const MultilevelState& state) {
    model_.likelihood(state.theta, state.x, {.curvature = rows_.proposed_value.data()});
    add_scaled(sums_, 1, rows_.proposed_value);
    sums_count_ += 1;
  }

  const MultilevelPlan& plan_;
  const MultilevelModel& model_;
  std::vector<LevelUpdates> nests_;
  RowLikelihoods rows_;
  Vector curvatures_, sums_, precision_, shares_;
  Vector last_;  // the unknowns that `rows_` belongs to
  double sums_count_ = 0;
  Index sweeps_ = 0;
};

}  // namespace fmala::detail
