#pragma once

#include "formula/formula.hpp"

namespace fmala::formula::detail {

/// Which groups, series and fields stay in a prediction. The coefficients and curves always do.
struct KeptTerms {
  bool all = true;
  std::string listed{};                ///< otherwise these, as in "(1 | g) + rw1(t)"
  std::vector<std::string> columns{};  ///< and any whose levels, times or places are one of these

  static KeptTerms of_population() { return {false}; }

  /// Without the others.
  Formula applied_to(Formula formula) const;
  /// Throws for a listed term that none of them has.
  void require_among(const std::deque<Formula>& formulas) const;
};

}  // namespace fmala::formula::detail
