#pragma once

#include "formula/hosts/parameters.hpp"
#include "formula/hosts/prediction.hpp"

// What is reported of a fit, beside its parameters and its predictions of single rows.
namespace fmala::formula::hosts {

struct Averaging {
  std::vector<Index> groups{};    ///< of each row, from 0; empty for one group
  std::vector<double> weights{};  ///< empty if all are 1
  bool sums = false;              ///< in place of means
  /// If there is one, its rows' predictions are taken from the others, and that is over `per`.
  const Frame* baseline = nullptr;
  double per = 1;
};

/// Draws by groups, for each label in turn. A group is NaN if it has a weighted row with no
/// prediction. Only the sums are held, so the rows may be many.
Answer average(const Posterior& posterior, const Rows& rows, const detail::Question& question,
               const Averaging& averaging, const Monitor& monitor);

/// Evenly spaced from 0 to the last that was fitted.
std::vector<double> survival_times(const Model& model, const std::string& response);

struct HazardRatios {
  std::vector<LabelledColumn> columns;
  Matrix draws;
};

/// Of each slope of a Cox model, or of a Weibull model with one shape. `parameters` has their
/// draws.
HazardRatios hazard_ratios(const Model& model, const Matrix& parameters,
                           const std::string& response);

/// At each draw, the variance of the fitted rows' means over that plus the residuals' (Gelman,
/// Goodrich, Gabry and Vehtari 2019). It has a column for each response.
Matrix explained_variance(const Posterior& posterior, const Rows& rows, const Monitor& monitor);

}  // namespace fmala::formula::hosts
