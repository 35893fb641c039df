#pragma once

#include "support/support.hpp"

namespace support {

using Density = std::function<Var(const VarVector&)>;

/// Ten seeds if FMALA_ALL_SEEDS is set, which takes minutes; otherwise the first `usually`.
inline std::uint64_t seeds(std::uint64_t usually) {
  return std::getenv("FMALA_ALL_SEEDS") != nullptr ? 10 : usually;
}

inline bool mixes(const Summary& summary) {
  return std::all_of(summary.rows.begin(), summary.rows.end(), [](const Statistics& s) {
    return s.rhat < 1.01 && s.ess_bulk > 400 && s.ess_tail > 400;
  });
}

}  // namespace support
