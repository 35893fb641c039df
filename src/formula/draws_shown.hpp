#pragma once

#include <fmala/run/fit.hpp>

namespace fmala::formula::detail {

/// Of all chains together. About 500 are then stored, which is enough for a 5% point.
inline constexpr Index usual_snapshots = 640;

/// So many columns of the snapshots from which a summary or a figure is made.
inline Matrix draws_shown(const Fit& fit, Index first, Index columns) {
  return fit.snapshots(first, columns, std::max(usual_snapshots, 2 * fit.chains()));
}

}  // namespace fmala::formula::detail
