#pragma once

#include "formula/remarks.hpp"
#include "formula/variables.hpp"

// What the spelling of a factor's levels says.
namespace fmala::formula::detail {

/// Warns of each level that looks like a slip for a commoner one, up to a few.
void warn_of_spellings(const Variables& variables, const Node& node, const Factor& factor,
                       Remarks& remarks);

/// The same for the levels that a new frame adds to the fitted ones.
void warn_of_new_spellings(const Variables& rows, const Node& node, const Factor& factor,
                           Remarks& remarks);

/// Whether two outcomes are such as "Yes" and "no", or "TRUE" and "false", in this order.
bool is_yes_and_no(const std::string& first, const std::string& second);

}  // namespace fmala::formula::detail
