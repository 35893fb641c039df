#pragma once

#include "fmala/core/step_info.hpp"
#include "fmala/diagnostics/moments.hpp"
#include "fmala/output/sink.hpp"

namespace fmala {

/// How one of a chain's moves did after warm-up. Fit::plan() says what the moves are.
struct MoveStatistics {
  std::string name;
  double proposals = 0;
  double accepted = 0;  ///< the sum of their acceptance probabilities
  double failures = 0;  ///< those that blew up, or met a value that is not finite
  double work = 0;      ///< in a sweep, counted from sizes: roughly nanoseconds

  double acceptance_rate() const { return accepted / proposals; }
};

/// How one chain went. Counts are of the steps after warm-up.
struct ChainStatistics {
  Index draws = 0;
  Index steps = 0;
  double step_size = 0;
  std::array<Index, rejection_kinds> outcomes{};  ///< indexed by Rejection
  Index longest_stay = 0;                         ///< the most rejections in a row
  Timing timing;
  std::vector<MoveStatistics> moves{};  ///< `outcomes` are those of the last that was not idle

  Index count(Rejection reason) const { return outcomes.at(static_cast<std::size_t>(reason)); }
  double acceptance_rate() const {
    return static_cast<double>(count(Rejection::none)) / static_cast<double>(steps);
  }
};

}  // namespace fmala
