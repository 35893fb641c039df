#pragma once

#include "formula/families.hpp"
#include "formula/remarks.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {

/// Gives an ordinal response that is a factor its categories, and its values from 1. A category
/// that no row has keeps its number.
void read_categories(const Variables& variables, const Node& node, Response& y, Remarks& remarks);

}  // namespace fmala::formula::detail
