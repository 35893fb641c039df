#pragma once

#include "formula/variables.hpp"

namespace regression {

/// Leaves out of the table the rows that the model can neither learn from nor predict: those with a
/// missing predictor or group, and for counts those with no exposure. Returns notes that count
/// them.
std::vector<std::string> leave_out_incomplete_rows(const Formula& formula,
                                                   const std::string& family,
                                                   example::Table& table);

}  // namespace regression
