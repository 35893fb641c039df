#pragma once

#include "fmala/core/parallel.hpp"
#include "fmala/diagnostics/obstacles.hpp"
#include "fmala/diagnostics/streamed_check.hpp"
#include "fmala/diagnostics/summary.hpp"
#include "fmala/run/chains/job.hpp"

namespace fmala::detail {

/// Of these columns of the chains' kept values, over so many draws. The rows have no names.
inline std::vector<Statistics> statistics_of(const Records& records, Index draws,
                                             const std::vector<Index>& columns, Index threads) {
  std::vector<Statistics> rows(columns.size());
  const Index n = count(columns);
  const Index groups = std::clamp<Index>(
      n, 1, threads == 0 ? usable_cores() : threads);  // each shares one table of normal scores
  std::atomic<bool> failed = false;
  parallel_for(groups, threads, failed, [&](Index group) {
    NormalScores scores;
    for (Index k = group; k < n; k += groups)
      rows[k] = compute_statistics(kept_column(records, draws, columns[k]), scores);
  });
  return rows;
}

/// Doubles a run's draws until it has converged, or plainly will not. That depends on the draws
/// alone, so a resumed run ends where an unbroken one would.
class Stages {
 public:
  explicit Stages(const Job& job) : job_(job), draws_(job.options.draws) {}

  Index draws() const { return draws_; }

  /// Of every kept value at the last stage, if they had to be worked out.
  std::vector<Statistics> statistics;

  /// After a stage, from the records of all the chains. True if there is to be another.
  [[gnu::cold]] bool go_on(const Records& records) {
    statistics.clear();
    bool passed_before = false;  // in a run that is being resumed
    for (const ChainRecord* record : records) {
      if (record->statistics.draws < draws_) return false;
      passed_before = passed_before || record->statistics.steps > draws_ * job_.options.thin;
    }
    if (draws_ == job_.most_draws() ||
        (!passed_before && (has_converged(records) || is_in_vain(records))))
      return false;
    draws_ = std::min(2 * draws_, job_.most_draws());
    return true;
  }

 private:
  /// Whether a summary would have nothing to say that more draws could mend.
  bool has_converged(const Records& records) {
    statistics = statistics_of(records, draws_, Selection().resolve(count(job_.kept), ""),
                               job_.options.threads);
    const auto is_rough = [&](const Statistics& s) {
      return s.rhat > highest_rhat || least_ess(s) < enough_ess(count(records));
    };
    std::vector<bool> summarised(job_.values);
    for (const Index k : job_.kept) {
      if (k < job_.values) summarised[k] = true;
    }
    return std::none_of(statistics.begin(), statistics.end(), is_rough) &&
           check_streamed(pool_moments(records), summarised, count(records)).failed == 0;
  }

  /// After `has_converged`. One doubling is given to a chain that may have begun badly.
  bool is_in_vain(const Records& records) const {
    if (job_.problem.unidentified) return true;
    if (draws_ == job_.options.draws) return false;
    const double times = static_cast<double>(job_.most_draws()) / static_cast<double>(draws_);
    const auto is_slow = [&](const Statistics& s) {
      return mixes_too_slowly(s, draws_, count(records), times);
    };
    return std::any_of(statistics.begin(), statistics.end(), is_slow) ||
           obstacle_among(statistics, draws_, count(records),
                          [&](Index k) { return kept_column(records, draws_, k); });
  }

  const Job& job_;
  Index draws_;
};

}  // namespace fmala::detail
