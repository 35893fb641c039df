#pragma once

#include "formula/families.hpp"
#include "formula/remarks.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {

/// A value that the family cannot have is an error with its row.
Response read_response(const Variables& variables, const FamilyKind& family, Remarks& remarks);

/// A fitted response, with those of a new frame after its own.
Response with_new_responses(Response fitted, const Variables& variables, const FamilyKind& family);

}  // namespace fmala::formula::detail
