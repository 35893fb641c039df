#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/sum_of_squares.hpp"

namespace fmala::detail {

/// A model's groups, as the moves of its other terms see them.
class [[FMALA_WIDTH_TAG]] HeldGroups {
 public:
  [[gnu::cold]] explicit HeldGroups(std::shared_ptr<const Assembly> whole)
      : whole_(std::move(whole)),
        rows_(whole_->likelihoods.first()),
        effects_(filled(whole_->stack.unknowns)) {
    places.resize(rows_.family().hyperparameters.size());
    std::iota(places.begin(), places.end(), 0);
    for (const Stack::Placed& part : whole_->stack.parts) {
      for (Index k = 0; k < count(part.hyperparameters) && !part.levels; ++k)
        places.push_back(static_cast<int>(part.first_hyperparameter + k));
      for (Index j = 0; j < part.size && !part.levels; ++j)
        others_.push_back(part.first_unknown + j);
    }
    for (const Index j : others_)
      places.push_back(static_cast<int>(whole_->stack.hyperparameters + j));
    if (!rows_.family().quadratic) {
      held.offsets.resize((rows_.rows() + tile_size - 1) / tile_size * tile_size);
      return;
    }
    held.products = filled(count(others_));
    squares_.emplace(rows_, whole_->pattern());
  }

  void condition_on(const Vector& position) {
    for (const Stack::Placed& part : whole_->stack.parts) {
      if (part.levels)
        std::copy_n(&position[whole_->stack.hyperparameters + part.first_unknown], part.size,
                    &effects_[part.first_unknown]);
    }
    rows_.family().quadratic ? take_products() : take_offsets();
  }

  /// Where the other terms' hyperparameters, and then their unknowns, are in a whole position.
  std::vector<int> places;
  HeldTerms held;

 private:
  void take_products() {
    held.square = squares_.value().at(effects_, products_);
    for (Index k = 0; k < count(others_); ++k) held.products[k] = products_[others_[k]];
  }

  void take_offsets() {
    RowPass::sum(rows_.rows(), rows_.cost(Derivatives::gradient), {},
                 [&](Index from, Index end, const Sums& /*none*/) {
                   TileRow tile;
                   for (Index first = from; first < end; first += tile_size) {
                     rows_.eta().design.predict(first, effects_.data(), tile);
                     for (Index k = 0; k < tile_size; ++k)
                       held.offsets[first + k] = rows_.eta().scale * tile.values[k];
                   }
                   return 0.0;
                 });
  }

  std::shared_ptr<const Assembly> whole_;
  const Observations& rows_;
  std::vector<Index> others_;  // their unknowns
  Vector effects_;             // 0 but for the groups'
  Vector products_;
  std::optional<SumOfSquares> squares_;
};

}  // namespace fmala::detail
