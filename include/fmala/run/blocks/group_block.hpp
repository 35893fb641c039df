#pragma once

#include "fmala/kernels/level_updates.hpp"
#include "fmala/models/multilevel/cross_products.hpp"
#include "fmala/run/blocks/multilevel_block.hpp"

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

/// A quadratic approximation to the likelihood for each nest, with the rows' true values.
class [[FMALA_WIDTH_TAG]] NestApproximations {
 public:
  [[gnu::cold]] NestApproximations(const NestedModel& shared, MultilevelState& at)
      : curvatures(filled(shared.model.rows())), model_(shared.model), at_(at) {
    for (const Nest& nest : shared.nests) nests.emplace_back(model_, nest);
  }

  /// The rows at the block's state. Whoever changes both together calls `keep`.
  RowLikelihoods& current_rows() {
    if (known_.x.size() == 0 || !same_bytes(known_.x.data(), at_.x.data(), at_.x.size()) ||
        !same_bytes(known_.theta.data(), at_.theta.data(), model_.family_parameters)) {
      rows.evaluate(model_, at_);
      keep();
    }
    at_.fit = known_.fit;
    return rows;
  }
  void keep() { known_ = at_; }

  std::vector<LevelUpdates> nests;
  RowLikelihoods rows;
  Vector curvatures;  // of the rows, which the nests have

 private:
  const MultilevelModel& model_;
  MultilevelState& at_;
  MultilevelState known_;
};

/// The coefficients, the groups' effects, and the hyperparameters of the family and the groups. Its
/// moves never factorise crossed groups together.
class [[FMALA_WIDTH_TAG]] GroupBlock final : public MultilevelBlock {
 public:
  explicit GroupBlock(std::shared_ptr<const NestedModel> own)
      : MultilevelBlock(own->model, own->model.other_hyperparameters), shared(std::move(own)) {}

  /// Made when a move first asks.
  NestApproximations& approximations() {
    return approximations_ ? *approximations_ : approximations_.emplace(*shared, at);
  }

  const std::shared_ptr<const NestedModel> shared;

 private:
  std::optional<NestApproximations> approximations_;
};

}  // namespace fmala::detail
