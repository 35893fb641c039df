#pragma once

#include <fmala/formula/column_use.hpp>

#include "formula/formula.hpp"

namespace fmala::formula::detail {

/// pi, TRUE and FALSE, unless the table has a column of that name.
std::optional<double> named_constant(const Node& node, const std::vector<std::string>& columns);

/// The response's first. A variable that was only taken away is not among them.
std::vector<ColumnUse> uses_of(const Formula& formula, const std::vector<std::string>& columns);

std::vector<ColumnUse> uses_of(const std::deque<Formula>& formulas,
                               const std::vector<std::string>& columns);

/// Whether it is Inf or -Inf, which only a bound can be.
bool is_infinity(const Node& node, const std::vector<std::string>& columns);

}  // namespace fmala::formula::detail
