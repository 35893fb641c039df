#pragma once

#include "formula/predictors.hpp"

namespace fmala::formula::detail {

/// A column that was left out, since in every fitted row it is a combination of others. A new row
/// in which it is not, as in an empty cell of an interaction, has no estimate.
struct Alias {
  Predictor column;  ///< without its values
  double constant = 0;
  std::vector<std::pair<std::size_t, double>> shares{};  ///< of the columns that are kept
  double tolerance = 0;

  /// Of one row from the combination; 0 if that is only rounding.
  double departure(const std::function<double(const Predictor&)>& value_of,
                   const std::vector<Predictor>& kept) const;
};

/// Leaves out each predictor that is a combination of earlier ones, as R's lm does, with a note.
/// It looks at the rows to be predicted too: a column that only they need cannot be left out.
std::vector<Alias> drop_aliased_columns(bool intercept, std::vector<Predictor>& predictors,
                                        Remarks& remarks);

}  // namespace fmala::formula::detail
