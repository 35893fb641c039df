#pragma once

#include <fmala/formula.hpp>

// A model's values by their places, in the shapes that lme4, brms and ArviZ give them.
namespace fmala::formula::hosts {

struct LabelledColumn {
  std::string prefix;  ///< of its predictor
  DesignColumn column;
};

struct Coefficient : LabelledColumn {
  Index place;
};

/// Any thresholds come first.
std::vector<Coefficient> coefficients_of(const Model& model);

/// All the terms (varying | by) that have one grouping, in any predictor.
struct Grouping {
  std::string name;
  std::vector<std::string> levels;
  std::vector<LabelledColumn> columns{};
  bool correlated = false;  ///< any two of them
};

std::vector<Grouping> groupings_of(const Model& model);

struct LevelDraws {
  std::vector<LabelledColumn> columns;
  Matrix draws;  ///< every level of one column, and then those of the next
};

/// The effects of one grouping. With `coefficients`, each level's own: the population's plus its
/// effects, with every intercept at predictors of 0.
LevelDraws draws_by_level(const Posterior& posterior, std::size_t grouping, bool coefficients);

/// For each draw of the parameters, the matrices among a grouping's columns.
struct Variation {
  Matrix sds, correlations, covariances;
};

Variation variation_of(const Model& model, const Matrix& parameters, std::size_t grouping);

/// For each grouping, the posterior mean of the variance that its effects add to eta, on average
/// over the rows.
std::vector<double> variances_of_groupings(const Model& model, const Matrix& parameters);

/// The values name[label], which follow one another.
struct Array {
  std::string name;
  std::vector<std::string> labels;
  Index first;
};

/// Among the parameters and effects.
std::vector<Array> arrays_of(const Model& model);

Index parameter_count(const Model& model);

}  // namespace fmala::formula::hosts
