#pragma once

#include "fmala/adapt/metric/preconditioner_learner.hpp"
#include "fmala/adapt/start/start.hpp"
#include "fmala/run/blocks/field_block.hpp"
#include "fmala/target/check_derivatives.hpp"

namespace fmala::detail {

/// A preconditioner that the user gave, with its structure erased.
struct GivenMetric {
  std::shared_ptr<const Metric> metric;
  AlgebraCost algebra;
};

struct BlockSettings {
  Derivatives needs;  // the most that its moves ask of the target
  bool check_derivatives;
  bool learn = true;
  std::optional<GivenMetric> given{};
  Placement placement{};
};

/// All the coordinates of a target, under a precision that is learned, given or the identity.
template <class H>
class WholeTarget : public FieldBlock<H> {
 public:
  using FieldBlock<H>::at;

  [[gnu::cold]] WholeTarget(Evaluator<H> own, BlockSettings settings)
      : target_(std::move(own)),
        settings_(std::move(settings)),
        sigma_(identity_like(zero_hessian(target_))) {
    this->target = &target_;
    this->factor.sigma = &sigma_;
    this->metric = settings_.given ? settings_.given->metric.get() : &this->factor;
    this->algebra =
        settings_.given ? settings_.given->algebra : cost_of_algebra(sigma_.precision());
    this->is_preconditioned = settings_.learn;
    at.position.resize(target_.dimension());
  }

  [[gnu::cold]] std::string start(const State& state, bool search, Rng& rng) override {
    const bool given = state.position.size() > 0;
    if (given) enter(state);
    StartSearch<H> bulk(target_, settings_.needs, rng);
    Vector x = bulk.first_point(given ? at.position : Vector());
    const bool check = settings_.check_derivatives && settings_.needs > Derivatives::none;
    if (search) {
      x = bulk.disperse(bulk.centre(given ? x : bulk.best_of_several(x)));
    } else if (settings_.learn || check) {
      bulk.fit_at(x);
    }
    if (settings_.learn) sigma_ = bulk.sigma();
    at.position = std::move(x);
    this->changed();
    // The Hessian shapes the precision even if the proposal does not use it.
    const Derivatives shaping = settings_.learn ? Derivatives::hessian : Derivatives::none;
    const Derivatives used = std::max(settings_.needs, std::min(target_.available(), shaping));
    return check ? directional_warning(target_, used, at.position, bulk.sigma()) : "";
  }

  void enter(const State& state) override {
    settings_.placement.take(state.position, 0, at.position);
    this->changed();
  }

  void leave(State& state) override {
    settings_.placement.put(at.position, 0, state.position);
    state.log_density = this->with(Field::Known::density).log_density;
  }

  void adapt(const WarmUp& warm_up, Rng& /*rng*/) override {
    const double distance = std::exchange(this->travelled, 0);
    const Schedule::Window window = warm_up.schedule.window(warm_up.step);
    if (!settings_.learn || window.length == 0) return learner_.reset();
    if (!learner_) learner_.emplace(target_, sigma_.precision());
    learner_->observe(target_, at.position, window, warm_up.step, distance);
    if (!window.ends_at(warm_up.step)) return;
    sigma_ = learner_->conclude(sigma_.precision());
    this->changed();
  }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    if (archive.reading()) enter(state);
    if (settings_.learn) {
      H stored = sigma_.precision();
      archive.field("precision", stored.values());
      if (archive.reading()) sigma_ = Preconditioner<H>(std::move(stored));
    }
    Index learning = learner_ ? 1 : 0;
    archive.count("learning", learning);
    if (learning != 0 && archive.reading()) learner_.emplace(target_, sigma_.precision());
    if (learner_) learner_->transfer(archive);
    this->transfer_log_density(archive);
  }

 private:
  Evaluator<H> target_;
  BlockSettings settings_;
  Preconditioner<H> sigma_;
  std::optional<PreconditionerLearner<H>> learner_;
};

}  // namespace fmala::detail
