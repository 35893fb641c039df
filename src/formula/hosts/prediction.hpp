#pragma once

#include "formula/prediction/kept_terms.hpp"
#include "formula/prediction/question.hpp"

namespace fmala::formula::hosts {

/// Which rows and terms a prediction is of.
struct Rows {
  const Frame* frame = nullptr;  ///< null for the fitted ones
  detail::KeptTerms terms{};
  bool allow_new_levels = true;
  std::string response{};  ///< one of several; empty for all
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
GridDraws predict_grid(const Posterior& posterior, const Frame& grid, const std::string& response,
                       const detail::Question& question, Index threads, const Monitor& monitor);

/// The responses, with the censored ones drawn within their bounds, and then so many new data sets
/// from the same posterior draw: one in each row.
Matrix completed_and_new_responses(const Posterior& posterior, const std::string& response,
                                   Index data_sets, std::uint64_t seed, const Monitor& monitor);

/// Each response's normal quantile in its own distribution, at one draw of the posterior. If the
/// model is true they are standard normal, whatever the family: ties and censoring are spread at
/// random (Dunn and Smyth 1996).
std::vector<double> quantile_residuals(const Posterior& posterior, const std::string& response,
                                       std::uint64_t seed, const Monitor& monitor);

/// Draws by the rows of the frame; NaN where one has no response.
Answer log_likelihood(const Posterior& posterior, const Rows& rows, Index threads,
                      const Monitor& monitor);

/// They are checked for this question.
std::shared_ptr<const detail::NewRows> read_rows(const Model& model, const Rows& rows,
                                                 const detail::Question& question);

}  // namespace fmala::formula::hosts
