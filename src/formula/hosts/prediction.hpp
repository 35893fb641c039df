#pragma once

#include "formula/prediction/question.hpp"

namespace fmala::formula::hosts {

/// Which rows and terms a prediction is of.
struct Rows {
  const Frame* frame = nullptr;  ///< null for the fitted ones
  bool population = false;
  bool allow_new_levels = true;
};

struct Answer {
  Matrix values;
  std::vector<std::string> notes;
  std::vector<Warning> warnings;
  std::vector<std::string> categories;  ///< as Prediction::categories
};

Prediction::Kind kind_named(const std::string& name);

/// Draws by rows; or with `probabilities`, as Prediction::summarise.
Answer predict(const Posterior& posterior, const Rows& rows, const detail::Question& question,
               const std::optional<std::vector<double>>& probabilities, Index threads,
               const Monitor& monitor);

/// The population's predictions over a reference grid, from which marginal means are taken.
struct GridDraws {
  Matrix draws;  ///< by rows, with each aliased coefficient as 0
  /// A column for each of those. A combination of the rows has an estimate if it makes these 0.
  Matrix departures;
};

/// The predictor of an ordinal response is less the mean threshold, so that it has no baseline.
GridDraws predict_grid(const Posterior& posterior, const Frame& grid,
                       const detail::Question& question, Index threads, const Monitor& monitor);

/// The responses, with the censored ones drawn within their bounds, and then so many new data sets
/// from the same posterior draw: one in each row.
Matrix completed_and_new_responses(const Posterior& posterior, Index data_sets, std::uint64_t seed,
                                   const Monitor& monitor);

}  // namespace fmala::formula::hosts
