#pragma once

#include "formula/families.hpp"
#include "formula/remarks.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {

/// Gives an ordinal response that is a factor its categories, and its values from 1. A category
/// that no row has keeps its number.
void read_categories(const Variables& variables, const Node& node, Response& y, Remarks& remarks);

/// The same for categories with no order, which may be text or numbers. Those that no row has are
/// left out.
void read_unordered_categories(const Variables& variables, const Node& node, Response& y,
                               Remarks& remarks);

}  // namespace fmala::formula::detail
