#pragma once

#include "fmala/run/chains/record.hpp"
#include "fmala/run/plan/plan.hpp"

namespace fmala::detail {

/// How the chains together did with move number k.
[[gnu::cold]] inline std::string describe_outcome(const Records& records, std::size_t k) {
  MoveStatistics sum;
  double all_work = 0;
  for (const ChainRecord* record : records) {
    const std::vector<MoveStatistics>& moves = record->statistics.moves;
    for (const MoveStatistics& move : moves) all_work += move.work;
    if (k >= moves.size()) continue;
    sum = {"", sum.proposals + moves[k].proposals, sum.accepted + moves[k].accepted,
           sum.failures + moves[k].failures, sum.work + moves[k].work};
  }
  if (all_work > 0 && sum.work == 0)
    return "  Warm-up dropped it, since it did not repay its work.\n";
  if (sum.proposals == 0) return "";
  return join({"  Acceptance ", fixed(sum.acceptance_rate(), 2), "; ", fixed(sum.failures, 0),
               " of ", fixed(sum.proposals, 0), " proposals failed; ",
               fixed(100 * sum.work / all_work, 0), "% of the work.\n"});
}

[[gnu::cold]] inline std::string describe_plan(const Plan& plan, const Records& records) {
  const auto describe = [](const char* kind, const Plan::Choice& choice) {
    return join({kind, choice.name, ": ", choice.what, ".\n  Reason: ", choice.why, ".\n"});
  };
  std::string text;
  for (std::size_t k = 0; k < plan.moves.size(); ++k)
    text += describe("Move ", plan.moves[k]) + describe_outcome(records, k);
  for (const Plan::Choice& metric : plan.metrics) text += describe("Metric of ", metric);
  if (plan.share_warm_up && !records[0]->tuning.structure.empty())
    text += "  Warm-up found that " + records[0]->tuning.structure + ".\n";
  return text;
}

}  // namespace fmala::detail
