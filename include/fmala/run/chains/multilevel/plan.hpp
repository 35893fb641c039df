#pragma once

#include "fmala/models/multilevel/cross_products.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// What the chains of a multilevel model share.
struct [[FMALA_WIDTH_TAG]] MultilevelPlan {
  [[gnu::cold]] MultilevelPlan(MultilevelModel given, std::vector<Nest> found, Index longest)
      : model(std::move(given)), nests(std::move(found)), max_length(longest) {
    if (model.is_gaussian()) statistics.emplace(model, /*crossed=*/nests.size() > 1);
  }
  MultilevelPlan(const MultilevelPlan&) = delete;
  MultilevelPlan& operator=(const MultilevelPlan&) = delete;
  ~MultilevelPlan() = default;

  /// Of recording, writing and summarising a draw, in the units of adapt/work_model.hpp.
  double draw_cost() const {
    constexpr double per_draw = 3000, per_parameter = 250, per_unknown = 3, per_row = 0.5;
    return per_draw +
           per_parameter * static_cast<double>(model.coefficients + model.hyperparameters()) +
           per_unknown * static_cast<double>(model.unknowns()) +
           per_row * static_cast<double>(model.rows());
  }

  MultilevelModel model;
  std::vector<Nest> nests;
  Index max_length;
  std::optional<CrossProducts> statistics;
};

/// One pass over all of a multilevel model's unknowns and hyperparameters.
class Sweep {
 public:
  Sweep() = default;
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  virtual ~Sweep() = default;

  /// With `climb`, the unknowns first go to their mode.
  virtual void start(MultilevelState& state, bool climb) = 0;
  /// Returns the mean acceptance probability of the unknowns' moves.
  virtual double run(MultilevelState& state, bool adapt, Rng& rng) = 0;
  /// At the end of a window of warm-up. `settled` once the chain should have reached the bulk.
  virtual void refit(const MultilevelState& state, bool settled) = 0;
  /// Whether `run` moves the hyperparameters too.
  virtual bool is_collapsed() const = 0;
  virtual double cost() const = 0;
  virtual void transfer(Archive& archive, bool warming) = 0;
};

}  // namespace fmala::detail
