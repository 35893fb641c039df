#pragma once

#include "fmala/adapt/start/start.hpp"
#include "fmala/models/multilevel/given_effects.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// A block whose moves work on the state of a multilevel model, which must outlive it.
class [[FMALA_WIDTH_TAG]] MultilevelBlock : public GibbsBlock {
 public:
  /// Its density lacks the hyperparameters that are `fixed`.
  MultilevelBlock(const MultilevelModel& own, std::vector<Index> fixed)
      : model(own), fixed_(std::move(fixed)), densities_(model, at) {}

  /// Its moves find the bulk.
  [[gnu::cold]] std::string start(const State& state, bool /*search*/, Rng& rng) override {
    const Index k = model.hyperparameters();
    checked_start(state.position, k + model.unknowns(), rng, [&](Vector point) {
      if (state.position.size() == 0) std::fill_n(point.data() + k, model.unknowns(), 0.0);
      enter({std::move(point)});
      return std::isfinite(others_)
                 ? ""
                 : join({"the log density is ", -others_, " at the initial point"});
    });
    return {};
  }

  void enter(const State& state) override {
    at.theta = entered_ = slice(state.position, 0, model.hyperparameters());
    for (const Index k : fixed_) at.theta[k] = 0;
    at.x = slice(state.position, at.theta.size(), model.unknowns());
    const double log_jacobian = model.parameters.constrain_in_place(at.theta);
    at.fit = model.quick_likelihood ? model.quick_likelihood(at.theta, at.x)
                                    : model.likelihood(at.theta, at.x, {});
    others_ = state.log_density - log_jacobian - log_density();
  }

  void leave(State& state) override {
    Vector free = model.parameters.unconstrain(at.theta);
    std::copy_n(at.x.data(), at.x.size(),
                std::copy_n(free.data(), free.size(), state.position.data()));
    for (const Index k : fixed_) state.position[k] = entered_[k];
    state.log_density = model.parameters.constrain_in_place(free) + log_density() + others_;
  }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    if (archive.reading()) enter(state);
    archive.field("groups.theta", at.theta);
    for (double* value : {&at.fit, &others_}) archive.field("groups.log_density", *value);
    if (!all_finite(at.theta)) Archive::damaged("groups.theta");
  }

  const MultilevelModel& model;
  MultilevelState at;

 protected:
  /// With the hyperparameters on their natural scale.
  virtual double log_density() { return densities_.log_density(); }

 private:
  std::vector<Index> fixed_;
  GivenEffects densities_;
  Vector entered_;     // the hyperparameters as they came
  double others_ = 0;  // the chain's log density, less the block's
};

}  // namespace fmala::detail
