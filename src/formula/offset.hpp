#pragma once

#include "formula/families.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {

/// Whether an offset is log(e) under a family of counts, where an e of 0 has a meaning.
bool is_log_of_exposure(const Node& offset, const FamilyKind& family);

/// The sum of a predictor's offsets in each row; 0 if it has none. With no exposure it is
/// -infinity.
std::vector<double> offset_of(const Variables& variables, const RightSide& side,
                              const FamilyKind& family);

}  // namespace fmala::formula::detail
