#pragma once

#include "fmala/core/step_info.hpp"
#include "fmala/diagnostics/moments.hpp"
#include "fmala/output/sink.hpp"

namespace fmala {

/// How one chain went. Counts are of the steps after warm-up.
struct ChainStatistics {
  Index draws = 0;
  Index steps = 0;
  double step_size = 0;
  std::array<Index, rejection_kinds> outcomes{};  ///< indexed by Rejection
  Index longest_stay = 0;                         ///< the most rejections in a row
  Timing timing;

  Index count(Rejection reason) const { return outcomes.at(static_cast<std::size_t>(reason)); }
  double acceptance_rate() const {
    return static_cast<double>(count(Rejection::none)) / static_cast<double>(steps);
  }
};

}  // namespace fmala
