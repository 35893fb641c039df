#pragma once

#include "fmala/core/warning.hpp"
#include "fmala/run/chains/record.hpp"

// What went wrong in the chains' own steps.
namespace fmala::detail {

[[gnu::cold]] inline void add_warnings_of_failed_proposals(const Records& records,
                                                           bool has_boundary,
                                                           std::vector<Warning>& found) {
  /// Fewer failures than one in so many steps are the odd long step into a tail.
  constexpr Index steps_per_blow_up = 100, steps_per_failure = 20;
  const bool trajectories = !records.empty() && records[0]->tuning.length > 0;
  for (auto kind = static_cast<std::size_t>(Rejection::non_finite_proposal); kind < rejection_kinds;
       ++kind) {
    if (has_boundary && kind == static_cast<std::size_t>(Rejection::non_finite_density)) continue;
    Index failures = 0;
    Index steps = 0;
    for (const ChainRecord* r : records) {
      failures += r->statistics.outcomes[kind];
      steps += r->statistics.steps;
    }
    if (trajectories && kind == static_cast<std::size_t>(Rejection::non_finite_proposal)) {
      if (failures <= steps / steps_per_blow_up) continue;
      found.push_back({join({failures, " of ", steps,
                             " trajectories blew up: part of the posterior is too sharply curved "
                             "for the step, and may be missed."}),
                       "Reparameterise a funnel.",
                       "Raise target_acceptance, or reparameterise a funnel."});
    } else if (failures > steps / steps_per_failure) {
      found.push_back(
          {join({failures, " of ", steps, " proposals were rejected because ",
                 describe(static_cast<Rejection>(kind)), "."}),
           "If a parameter is bounded, sample its log or logit, and add the log Jacobian.",
           "If a parameter is bounded, sample it through fmala::Parameters."});
    }
  }
}

/// Beyond a model's known boundary, a density of 0 is no fault.
[[gnu::cold]] inline void add_chain_warnings(const Records& records, bool has_boundary,
                                             std::vector<Warning>& found) {
  /// A chain was stuck if it rejected this many proposals in a row, or half of a shorter run's. At
  /// any usual acceptance rate, even the lesser does not happen by chance.
  constexpr Index long_stay = 200, least_long_stay = 30;
  for (const ChainRecord* r : records) {
    const Warning own{r->warning, "Check it against differences, one coordinate at a time.",
                      "fmala::check_derivatives names the entry."};
    if (!r->warning.empty() && std::count(found.begin(), found.end(), own) == 0)
      found.push_back(own);
  }
  if (const Index modes = records[0]->modes.with_mass; modes > 1)
    found.push_back({join({"Warm-up found ", modes,
                           " separate modes that all have mass. No chain crosses "
                           "between them, so the draws do not weigh them rightly."}),
                     "If they differ only in labels or signs, order or constrain those. Otherwise "
                     "start in each mode in turn, and report them apart."});
  for (Index k = 0; k < count(records); ++k) {
    const ChainStatistics& c = records[k]->statistics;
    const Tuning& tuning = records[k]->tuning;
    if (records[k]->step_vanished != 0)
      found.push_back({join({"The step size of chain ", k + 1, " collapsed to ",
                             number(c.step_size, 2), ", so it hardly moves."}),
                       "Check the derivatives, and look for a hard boundary or a funnel."});
    if (tuning.length_capped)
      found.push_back(
          {join({"The trajectories of chain ", k + 1, " reached their cap, at a length of ",
                 tuning.length, ", so it moves slowly."}),
           "Reparameterise the model.", "Raise max_length, or reparameterise the model."});
    if (c.longest_stay >= std::min(long_stay, std::max(c.steps / 2, least_long_stay)))
      found.push_back({join({"Chain ", k + 1, " was stuck: it rejected ", c.longest_stay,
                             " proposals in a row, of ", c.steps, "."}),
                       "Use more warm-up, or reparameterise the model.",
                       "Use a smaller step size, a higher target_acceptance, or Boma."});
  }
  add_warnings_of_failed_proposals(records, has_boundary, found);
}

}  // namespace fmala::detail
