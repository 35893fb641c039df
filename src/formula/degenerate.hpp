#pragma once

#include "formula/design.hpp"

namespace fmala::formula::detail {

/// Throws for a model that cannot reach the response's level, or that fits it exactly. Either would
/// sample, and give an answer with no meaning.
void refuse_degenerate_model(const Design& design, const fmala::detail::Likelihood& family);

}  // namespace fmala::formula::detail
