#pragma once

#include "fmala/adapt/hyperparameters/hyperparameter_sampler.hpp"
#include "fmala/models/multilevel/gaussian_block.hpp"
#include "fmala/run/blocks/group_block.hpp"

namespace fmala::detail {

/// Draws the unknowns of each nest of a Gaussian model exactly. If it `collapses`, the nest's
/// hyperparameters move first, with those unknowns integrated out.
class [[FMALA_WIDTH_TAG]] ExactMove final : public Move, private Marginal {
 public:
  [[gnu::cold]] ExactMove(GroupBlock& block, bool collapses)
      : block_(block), shared_(*block.shared) {
    for (const Nest& nest : shared_.nests) {
      nests_.emplace_back(block.model, nest, shared_.products.value());
      if (collapses) samplers_.emplace_back(GaussianBlock::dimension(block.model, nest));
    }
  }

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    MultilevelState& at = block_.at;
    StepInfo info{true, 1};
    for (std::size_t k = 0; k < nests_.size(); ++k) {
      poll();
      nest_ = &nests_[k];
      if (left_.size() == 0 || !same_bytes(left_.data(), at.theta.data(), left_.size())) enter(rng);
      if (!samplers_.empty())
        info = samplers_[k].run(*this, point_, value_, warm_up != nullptr, rng);
      if (std::isfinite(value_)) nest_->draw(point_, at, rng);
      info = counted(std::isfinite(value_) ? info
                                           : StepInfo{.rejection = Rejection::non_finite_density});
    }
    if (shared_.is_one_nest() && block_.model.prior_is_normal) left_ = at.theta;
    return info;
  }

  void adapt(const WarmUp& warm_up) override {
    const double each = (warm_up.other_work + work_of_draws()) / static_cast<double>(nests_.size());
    for (std::size_t k = 0; k < samplers_.size(); ++k)
      samplers_[k].adapt(warm_up.step, warm_up.schedule, work_of_nest(k), each);
  }

  double work() const override {
    double total = work_of_draws();
    for (std::size_t k = 0; k < samplers_.size(); ++k) total += samplers_[k].work(work_of_nest(k));
    return total;
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal += "exact draws of the unknowns";
    if (nests_.size() > 1) tuning.proposal += join({" in ", nests_.size(), " blocks"});
    tuning.proposal += samplers_.empty()
                           ? ", and centred moves of the hyperparameters"
                           : ", which are integrated out when the hyperparameters move";
  }

  /// A point is kept to the last digit.
  [[gnu::cold]] void transfer(Archive& archive) override {
    for (HyperparameterSampler& sampler : samplers_) sampler.transfer(archive);
    Index kept = left_.size() > 0 ? 1 : 0;
    archive.count("exact.kept", kept);
    if (kept == 0) return;
    nest_ = nests_.data();
    if (Rng unused; archive.reading()) enter(unused);
    left_.resize(block_.at.theta.size());
    archive.field("exact.theta", left_);
    archive.field("exact.point", point_);
    if (archive.reading()) value_ = nest_->log_density(point_);
  }

 private:
  double log_density(const Vector& point) override { return nest_->log_density(point); }

  void enter(Rng& rng) {
    nest_->condition_on(block_.at.x, rng);
    value_ = nest_->enter(block_.at.theta, point_);
  }

  double work_of_nest(std::size_t k) const { return cost_of_nest(block_.model, shared_.nests[k]); }

  double work_of_draws() const {
    constexpr double per_unknown = 8;  // a normal draw, and its way through the factor
    double total = shared_.products.value().cost() +
                   per_unknown * static_cast<double>(block_.model.unknowns());
    for (std::size_t k = 0; k < nests_.size(); ++k) total += work_of_nest(k);
    return total;
  }

  GroupBlock& block_;
  const NestedModel& shared_;
  std::vector<GaussianBlock> nests_;
  std::vector<HyperparameterSampler> samplers_;
  GaussianBlock* nest_ = nullptr;  // whose turn it is, with its point and the log density there
  Vector point_;
  double value_ = 0;
  Vector left_;  // the hyperparameters after the last step, if nothing else can outdate that point
};

}  // namespace fmala::detail
