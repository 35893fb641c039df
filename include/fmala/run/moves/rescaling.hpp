#pragma once

#include "fmala/adapt/hyperparameters/hyperparameter_sampler.hpp"
#include "fmala/adapt/metric/mean_point.hpp"
#include "fmala/kernels/nest_rescaling.hpp"
#include "fmala/run/blocks/group_block.hpp"

namespace fmala::detail {

/// Moves each nest's sds and correlations, and rescales its effects with them. Warm-up learns the
/// mean of the unknowns and of the likelihood's gradient, about which that is approximated
/// in each nest's effects.
class [[FMALA_WIDTH_TAG]] RescalingMove final : public Move {
 public:
  [[gnu::cold]] explicit RescalingMove(GroupBlock& block)
      : block_(block),
        model_(block.model),
        shared_(block.approximations()),
        about_(model_.unknowns()) {
    for (LevelUpdates& nest : shared_.nests)
      samplers_.emplace_back(
          nests_.emplace_back(model_, nest.factor(), block.at, shared_.rows).dimension());
  }

  void start(bool /*search*/, Rng& /*rng*/) override {
    about_.add(block_.at.x, shared_.current_rows().gradient);
    about_.refit();
  }

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    StepInfo info;
    shared_.current_rows();
    for (std::size_t k = 0; k < nests_.size(); ++k) {
      shared_.nests[k].factor().add_product(plus_scaled(about_.centre, -1, block_.at.x),
                                            gradient_ = about_.slope);
      double value = nests_[k].enter(gradient_, point_);
      info = counted(std::isfinite(value)
                         ? samplers_[k].run(nests_[k], point_, value, warm_up != nullptr, rng)
                         : StepInfo{.rejection = Rejection::non_finite_density});
    }
    shared_.keep();
    return info;
  }

  void adapt(const WarmUp& warm_up) override {
    about_.add(block_.at.x, shared_.current_rows().gradient);
    for (std::size_t k = 0; k < nests_.size(); ++k)
      samplers_[k].adapt(warm_up.step, warm_up.schedule, work_of_try(k), warm_up.other_work);
    if (warm_up.schedule.ends_stage_or_doubles(warm_up.step)) about_.refit();
  }

  double work() const override {
    double total = 0;
    for (std::size_t k = 0; k < nests_.size(); ++k) total += samplers_[k].work(work_of_try(k));
    return total;
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal += ", with rescaling of the effects";
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    for (HyperparameterSampler& sampler : samplers_) sampler.transfer(archive);

    about_.transfer(archive);
  }

 private:
  double work_of_try(std::size_t k) const {
    constexpr double per_unknown = 8;
    return model_.design->cost(/*third=*/false) + cost_of_nest(model_, block_.shared->nests[k]) +
           per_unknown * static_cast<double>(model_.unknowns());
  }

  GroupBlock& block_;
  const MultilevelModel& model_;
  NestApproximations& shared_;
  std::vector<NestRescaling> nests_;
  std::vector<HyperparameterSampler> samplers_;

  MeanPoint about_;
  Vector gradient_, point_;
};

}  // namespace fmala::detail
