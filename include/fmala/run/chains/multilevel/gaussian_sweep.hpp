#pragma once

#include "fmala/adapt/hyperparameters/marginal_sampler.hpp"
#include "fmala/models/multilevel/gaussian_block.hpp"
#include "fmala/run/chains/multilevel/plan.hpp"

namespace fmala::detail {

/// Draws each nest exactly. If they all have few hyperparameters, those move first, with the nest's
/// unknowns integrated out.
class [[FMALA_WIDTH_TAG]] GaussianSweep final : public Sweep {
 public:
  [[gnu::cold]] explicit GaussianSweep(const MultilevelPlan& plan) : plan_(plan) {
    const MultilevelModel& model = plan.model;
    draws_cost_ = plan.statistics->cost() + per_unknown * static_cast<double>(model.unknowns());
    for (const Nest& nest : plan.nests) {
      blocks_.emplace_back(model, nest, *plan.statistics);
      draws_cost_ += cost_of_nest(model, nest);
    }
    const auto is_small = [&](const Nest& nest) {
      return GaussianBlock::dimension(model, nest) <= most_collapsed;
    };
    if (!std::all_of(plan.nests.begin(), plan.nests.end(), is_small)) return;
    for (const Nest& nest : plan.nests)
      samplers_.emplace_back(
          GaussianBlock::dimension(model, nest), cost_of_nest(model, nest),
          (draws_cost_ + plan.draw_cost()) / static_cast<double>(plan.nests.size()));
  }

  void start(MultilevelState& /*state*/, bool /*climb*/) override {}

  double run(MultilevelState& state, bool adapt, Rng& rng) override {
    for (std::size_t k = 0; k < blocks_.size(); ++k) {
      GaussianBlock& block = blocks_[k];
      poll();
      // A lone nest has nothing to condition on, and its point is where the last sweep left it.
      if (blocks_.size() > 1 || !plan_.model.prior_is_normal || !is_collapsed() ||
          point_.size() == 0)
        enter(block, state, rng);
      if (!entered_) restore(block, state, rng);
      if (is_collapsed())
        samplers_[k].run([&](const Vector& at) { return block.log_density(at); }, point_, level_,
                         adapt, rng);
      if (std::isfinite(level_)) block.draw(point_, state, rng);
    }
    return 1;
  }

  void refit(const MultilevelState& /*state*/, bool settled) override {
    for (MarginalSampler& sampler : samplers_) settled ? sampler.refit() : sampler.forget();
  }

  bool is_collapsed() const override { return !samplers_.empty(); }

  double cost() const override {
    double total = draws_cost_;
    for (const MarginalSampler& sampler : samplers_) total += sampler.cost();
    return total;
  }

  [[gnu::cold]] void transfer(Archive& archive, bool warming) override {
    for (MarginalSampler& sampler : samplers_) sampler.transfer(archive, warming);
    std::vector<double> point(point_.data(), point_.data() + point_.size());
    archive.field("collapsed.point", point);
    if (!point.empty() && count(point) != GaussianBlock::dimension(plan_.model, plan_.nests.back()))
      Archive::damaged("collapsed.point");
    point_ = to_vector(point);
  }

 private:
  /// Beyond this a mixture from a usual warm-up is too rough, and trajectories do better.
  static constexpr Index most_collapsed = 12;
  static constexpr double per_unknown = 8;  // a normal draw, and its way through the factor

  void enter(GaussianBlock& block, const MultilevelState& state, Rng& rng) {
    block.condition_on(state.x, rng);
    level_ = block.enter(state.theta, point_);
    entered_ = true;
  }

  /// The point from a checkpoint, to the last digit.
  void restore(GaussianBlock& block, const MultilevelState& state, Rng& rng) {
    const Vector stored = point_;
    enter(block, state, rng);
    level_ = block.log_density(point_ = stored);
  }

  const MultilevelPlan& plan_;
  std::vector<GaussianBlock> blocks_;
  std::vector<MarginalSampler> samplers_;
  double draws_cost_ = 0;
  Vector point_;
  double level_ = 0;
  bool entered_ = false;
};

}  // namespace fmala::detail
