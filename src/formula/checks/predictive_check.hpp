#pragma once

#include <fmala/output/figure.hpp>

#include "formula/checks/one_draw.hpp"
#include "formula/families.hpp"

namespace fmala::formula::detail {

/// Statistics of the responses, as points over the 90% band of data sets that are drawn at the same
/// draw. Each panel has that band and then the points.
Figure predictive_check(const Response& y, OneDraw& draw);

}  // namespace fmala::formula::detail
