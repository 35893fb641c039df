#pragma once

#include "formula/terms/coefficients.hpp"

namespace fmala::formula::detail {

/// Leaves out each predictor that is a combination of earlier ones, as R's lm does, with a note.
/// It looks at the rows to be predicted too: a column that only they need cannot be left out.
void drop_aliased_columns(Coefficients& fixed, Remarks& remarks);

}  // namespace fmala::formula::detail
