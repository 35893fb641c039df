#pragma once

#include "formula/comparison/cross_validation.hpp"
#include "formula/hosts/comparison.hpp"

namespace fmala::formula::detail {

/// Scores rows under fits that have not seen them.
struct Refits {
  struct Sampled {
    Matrix draws;  ///< whole
    bool converged;
  };

  const Posterior& posterior;
  /// It is told the refit's number, from 0, and how many there are.
  std::function<Sampled(const latent::Model&, Index, Index)> sample;
  Index threads;

  hosts::FoldScores by_folds(const hosts::Folds& folds) const;
  CrossValidation of_flagged_rows(CrossValidation approximate) const;
};

/// As FoldScores::folds, for so many rows.
std::vector<Index> assign_folds(const hosts::Folds& folds, Index rows);

}  // namespace fmala::formula::detail
