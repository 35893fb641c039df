#pragma once

#include "formula/families.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {

/// Returns a note that counts the rows by column, if there are any.
std::vector<std::string> leave_out_missing_predictors(Variables& variables);

/// Leaves out the rows that the model can neither learn from nor predict: those with a
/// missing predictor or group, and for counts those with no exposure. Returns notes that count
/// them.
std::vector<std::string> leave_out_incomplete_rows(Variables& variables, const FamilyKind& family);

}  // namespace fmala::formula::detail
