#pragma once

#include "formula/variables.hpp"

// What the spelling of a factor's levels says.
namespace fmala::formula::detail {

/// A warning for each level that looks like a slip for a commoner one, up to a few.
std::vector<std::string> near_duplicates(const Variables& variables, const Node& node,
                                         const Factor& factor);

/// Whether two outcomes are such as "Yes" and "no", or "TRUE" and "false", in this order.
bool is_yes_and_no(const std::string& first, const std::string& second);

}  // namespace fmala::formula::detail
