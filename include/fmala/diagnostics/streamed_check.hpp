#pragma once

#include <optional>

#include "fmala/core/warning.hpp"
#include "fmala/diagnostics/convergence.hpp"
#include "fmala/diagnostics/moments.hpp"

namespace fmala::detail {

struct StreamedCheck {
  Index checked = 0, failed = 0, worst = -1;
  bool unsettled = false;  // the worst drifts
};

/// Of the values that `skipped` does not mark. R-hat's limit is 1.05 and not 1.01, which some of a
/// million sound values would pass by chance.
[[gnu::cold]] inline StreamedCheck check_streamed(const RunningMoments::Pooled& moments,
                                                  const std::vector<bool>& skipped, Index chains) {
  const Vector ess = moments.ess();
  // An ESS from batches is off by a chi-squared factor; this is about the worst of them by chance.
  const double chance = std::pow(
      1 + std::sqrt(4 * std::log(static_cast<double>(ess.size())) / (9 * moments.batches)), 3);
  const double enough = enough_ess(chains) / chance;
  Index checked = 0;
  Index failed = 0;
  Index worst = -1;
  bool unsettled = false;
  for (Index i = 0; i < ess.size(); ++i) {
    if (skipped[i]) continue;
    ++checked;
    const bool overflowed = std::isinf(moments.mean[i]) || std::isinf(moments.sd[i]);
    const bool drifts = overflowed || moments.rhat[i] > 1.05 || moments.persistence[i] > 0.75;
    if (!drifts && !(ess[i] < enough)) continue;
    ++failed;
    const bool worse =
        worst < 0 || (drifts ? !unsettled || !(moments.rhat[i] <= moments.rhat[worst])
                             : !unsettled && ess[i] < ess[worst]);
    if (worse) worst = i;
    unsettled = unsettled || drifts;
  }
  return {checked, failed, worst, unsettled};
}

/// A warning about those values, or nothing.
[[gnu::cold]] inline std::optional<Warning> streamed_warning(const RunningMoments::Pooled& moments,
                                                             const std::vector<std::string>& names,
                                                             const std::vector<bool>& skipped,
                                                             Index chains) {
  const auto [checked, failed, worst, unsettled] = check_streamed(moments, skipped, chains);
  if (failed == 0) return {};
  return Warning{
      join({failed, " of the ", checked,
            " values outside the summary have not converged. The worst is ", names[worst],
            ", with R-hat ", fixed(moments.rhat[worst], 3), " and an ESS of ",
            fixed(moments.ess()[worst], 0), "."}),
      unsettled ? "Use more draws; if that does not help, it drifts: check that a prior or the "
                  "data hold it."
                : "Use more draws."};
}

}  // namespace fmala::detail
