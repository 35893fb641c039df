#pragma once

#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {

/// Standard normal residuals with a model's correlations. A row's depend on its block's name and
/// its position alone, so the rows of a block are correlated in any order, and with nothing stored.
class CorrelatedNoise {
 public:
  CorrelatedNoise(const Draws& draws, std::uint64_t seed) : seed_(seed) {
    const fmala::detail::ResidualStructure& structure =
        draws.model.likelihoods().correlated().value().structure();
    size_ = structure.size;
    for (Index s = 0; s < draws.size(); ++s)
      roots_.push_back(structure.root(draws.correlations(s).data()));
  }

  /// So many, at each of the draws in turn.
  Vector at(std::uint64_t block, Index position, Index count) const {
    Vector total = fmala::detail::filled(count), own(count);
    Rng rng(seed_, fmala::detail::mix64(block));
    for (Index k = 0; k <= position; ++k) {
      rng.fill_normal(own);
      for (Index s = 0; s < count; ++s)
        total[s] += roots_[s % roots_.size()][position * size_ + k] * own[s];
    }
    return total;
  }

 private:
  std::uint64_t seed_;
  Index size_;
  std::vector<std::vector<double>> roots_;
};

}  // namespace fmala::formula::detail
