#pragma once

#include "fmala/adapt/metric/gradient_metric.hpp"
#include "fmala/models/multilevel/non_centred.hpp"
#include "fmala/run/blocks/group_block.hpp"
#include "fmala/run/moves/trajectory.hpp"

namespace fmala::detail {

/// A multilevel model with its effects standardised, as a field.
class [[FMALA_WIDTH_TAG]] NonCentredField : public TunedField {
 public:
  [[gnu::cold]] explicit NonCentredField(const MultilevelModel& model)
      : density(model), learned(metric_for(model)), model_(model) {
    metric = &learned;
    at.position = filled(density.dimension());
    for (const Grouping& group : model.groups)
      places_.insert(places_.end(), group.parameters.begin(), group.parameters.end());
    watched_ = filled(count(places_));
  }

  void evaluate(Point& point) override {
    point.log_density = density.evaluate(point.position);
    point.force.resize(point.position.size());
    learned.whiten(density.gradient(), point.force, scratch);
    evaluated_ = point.position.data();
    constexpr Index steps_per_gradient = 3;  // nearer ones are much alike
    if (learning && ++steps_ % steps_per_gradient == 0)
      learned.observe_on_the_way(density.gradient());
    if (!learning) steps_ = 0;
  }

  const MultilevelState& state_at(const Vector& x) {
    if (std::exchange(evaluated_, x.data()) != x.data()) density.evaluate(x);
    return density.state();
  }

  /// The groups' parameters, which are what it is there for.
  const Vector& watched(const Vector& x) override {
    for (Index k = 0; k < count(places_) && evaluated_ != nullptr; ++k)
      watched_[k] = state_at(x).theta[places_[k]];
    return watched_;
  }

  TrajectoryCost cost(Derivatives /*needs*/) const override {
    constexpr double per_call = 300, per_row = 3, per_unknown = 2, per_hyperparameter = 60;
    const double step = per_call + model_.design->cost(/*third=*/false) +
                        per_row * static_cast<double>(model_.rows()) +
                        per_unknown * static_cast<double>(model_.unknowns()) +
                        per_hyperparameter * static_cast<double>(places_.size());
    return {step, step};
  }

  NonCentred density;
  GradientMetric learned;
  bool learning = false;  // from the trajectory that is under way

 private:
  /// All the rows have a part in the coefficients and in the groups' parameters.
  static GradientMetric metric_for(const MultilevelModel& model) {
    std::vector<Index> shared(model.coefficients), effects;
    std::iota(shared.begin(), shared.end(), 0);
    for (const Grouping& group : model.groups) {
      for (const Index k : group.parameters) shared.push_back(model.unknowns() + k);
      for (Index j = 0; j < group.terms() * group.levels; ++j)
        effects.push_back(group.first_unknown[j / group.levels] + j % group.levels);
    }
    return {model.unknowns() + model.hyperparameters(), std::move(shared), effects};
  }

  const MultilevelModel& model_;
  std::vector<Index> places_;
  Vector watched_;
  Index steps_ = 0;
  const double* evaluated_ = nullptr;  // the point that `density` is at
};

/// A trajectory in the coefficients, the standardised effects and the groups' parameters together.
/// It suits an sd whose effects the data hardly determine, as a centred move suits the others (Yu
/// and Meng 2011). Warm-up drops one that is optional, if it does not pay.
class [[FMALA_WIDTH_TAG]] NonCentredMove final : private NonCentredField, public TrajectoryMove {
 public:
  [[gnu::cold]] NonCentredMove(GroupBlock& block, Candidate candidate, const Options& options,
                               bool is_optional)
      : NonCentredField(block.model),
        TrajectoryMove(*this, {std::move(candidate)}, options, is_optional ? 0 : 1, 1),
        block_(block),
        is_tuned_(options.warmup > 0) {}

  /// It waits for its metric.
  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    density.enter(block_.at, at.position);
    changed();
    with(Known::force);
    if (warm_up != nullptr) learned.observe(density.gradient());
    if (!learned.is_fitted()) return {true, 1};
    learning = warm_up != nullptr;
    const StepInfo info = TrajectoryMove::step(warm_up, rng);
    if (std::exchange(learning, false)) learned.end_trajectory(info.accepted);
    if (info.accepted) block_.at = state_at(at.position);
    return info;
  }

  void adapt(const WarmUp& warm_up) override {
    TrajectoryMove::adapt(warm_up);
    if (warm_up.schedule.ends_stage_or_doubles(warm_up.step)) learned.refit();
    if (warm_up.schedule.is_last(warm_up.step)) is_tuned_ = learned.is_fitted() ? 1 : 0;
  }

  double work() const override { return is_tuned_ != 0 ? TrajectoryMove::work() : 0; }

  [[gnu::cold]] void transfer(Archive& archive) override {
    TrajectoryMove::transfer(archive);
    learned.transfer(archive);
    archive.count("non_centred.is_tuned", is_tuned_);
  }

 private:
  std::string name() const override { return "non-centred trajectories"; }

  GroupBlock& block_;
  Index is_tuned_;  // or may yet be
};

}  // namespace fmala::detail
