#pragma once

#include <fmala/formula/layout.hpp>

#include "formula/predictors.hpp"

namespace fmala::formula::detail {

std::vector<DesignColumn> design_columns(const Formula& formula, bool intercept,
                                         const std::vector<Predictor>& predictors);

}  // namespace fmala::formula::detail
