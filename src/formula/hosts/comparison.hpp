#pragma once

#include <fmala/formula.hpp>

// Cross-validation by fitting again. The refits have the fit's own model and priors.
namespace fmala::formula::hosts {

struct Folds {
  /// At random; each level of the key in one fold; each level spread evenly; each level a fold of
  /// its own; or stretches of the key's times, each predicted from those before it.
  enum class Kind { random, grouped, stratified, given, forward } kind = Kind::random;
  Index count = 10;
  std::vector<double> key{};  ///< of each of the model's `observed_rows`
  std::uint64_t seed = 1;
};

Folds::Kind folds_named(const std::string& name);

struct FoldScores {
  CrossValidation scores;  ///< with no Pareto k
  std::vector<Index>
      folds;  ///< of each row, from 1; 0 for the first stretch of times, which is not scored
};

FoldScores kfold(const Posterior& posterior, const Folds& folds, Index threads,
                 const Monitor& monitor);

/// Posterior::loo, with a refit for each row whose Pareto k is too high. That k is then 0.
CrossValidation loo_with_refits(const Posterior& posterior, Index threads, const Monitor& monitor);

}  // namespace fmala::formula::hosts
