#pragma once

#include "fmala/adapt/start/start.hpp"
#include "fmala/models/multilevel/cross_products.hpp"
#include "fmala/models/multilevel/given_effects.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// What all the chains of a multilevel model share.
struct [[FMALA_WIDTH_TAG]] NestedModel {
  [[gnu::cold]] NestedModel(MultilevelModel given, std::vector<Nest> found)
      : model(std::move(given)), nests(std::move(found)) {
    if (model.is_gaussian()) products.emplace(model, /*crossed=*/!is_one_nest());
  }
  NestedModel(const NestedModel&) = delete;
  NestedModel& operator=(const NestedModel&) = delete;
  ~NestedModel() = default;

  bool is_one_nest() const { return nests.size() == 1 && model.other_unknowns.empty(); }

  MultilevelModel model;
  std::vector<Nest> nests;
  std::optional<CrossProducts> products;
};

/// The coefficients, the groups' effects, and the hyperparameters of the family and the groups. Its
/// moves never factorise crossed groups together.
class [[FMALA_WIDTH_TAG]] GroupBlock final : public GibbsBlock {
 public:
  explicit GroupBlock(std::shared_ptr<const NestedModel> own)
      : shared(std::move(own)), model(shared->model), densities_(model, at) {}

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
    for (const Index k : model.other_hyperparameters) at.theta[k] = 0;
    at.x = slice(state.position, at.theta.size(), model.unknowns());
    const double log_jacobian = model.parameters.constrain_in_place(at.theta);
    at.fit = model.quick_likelihood ? model.quick_likelihood(at.theta, at.x)
                                    : model.likelihood(at.theta, at.x, {});
    others_ = state.log_density - log_jacobian - densities_.log_density();
  }

  void leave(State& state) override {
    Vector free = model.parameters.unconstrain(at.theta);
    std::copy_n(at.x.data(), at.x.size(),
                std::copy_n(free.data(), free.size(), state.position.data()));
    for (const Index k : model.other_hyperparameters) state.position[k] = entered_[k];
    state.log_density =
        model.parameters.constrain_in_place(free) + densities_.log_density() + others_;
  }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    if (archive.reading()) enter(state);
    archive.field("groups.theta", at.theta);
    for (double* value : {&at.fit, &others_}) archive.field("groups.log_density", *value);
    if (!all_finite(at.theta)) Archive::damaged("groups.theta");
  }

  const std::shared_ptr<const NestedModel> shared;
  const MultilevelModel& model;
  MultilevelState at;

 private:
  GivenEffects densities_;
  Vector entered_;     // the hyperparameters as they came
  double others_ = 0;  // the chain's log density, less the block's
};

}  // namespace fmala::detail
