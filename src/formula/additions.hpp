#pragma once

#include "formula/families.hpp"
#include "formula/remarks.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {

/// Reads cens(), weights() and se(), once the response has its values. A bad one is an error with
/// its row.
void read_additions(const Variables& variables, const FamilyKind& family, Response& y,
                    Remarks& remarks);

/// Those of a Cox model, if it has any.
std::optional<Factor> read_strata(const Variables& variables, const FamilyKind& family);

/// One end of trunc(), in each row. It may be infinite or missing.
std::vector<double> read_bound(const Variables& variables, const Node& node);

}  // namespace fmala::formula::detail
