#pragma once

#include "fmala/linalg/factor/sparse_analysis.hpp"
#include "fmala/run/moves/centred.hpp"
#include "fmala/run/moves/related_levels.hpp"
#include "fmala/run/plan/plan.hpp"

namespace fmala::detail {

/// Whether a factor of all the unknowns is so dear that the effects are better moved one by one.
[[gnu::cold]] inline bool suits_single_effects(const RelatedModel& related,
                                               const SparsePattern& pattern) {
  // A draw that has a factor is worth about 20 sweeps, and is the safer, so it gets a margin.
  constexpr double most_flops_per_work = 1000;
  const SparseLayout& layout = pattern.layout();
  return EliminationTree<int>(Graph<int>(layout), minimum_degree_order(layout)).flops >
         most_flops_per_work * related.cost_of_effects();
}

[[gnu::cold]] inline Plan plan_for_related(std::shared_ptr<const RelatedModel> related,
                                           const Options& options) {
  constexpr Index sweeps_in_draw = 4;  // its sds take about 20 to forget their past
  const Wishes wishes(options, {"levels", "centred", "non-centred"});
  Plan plan;
  wishes.add(plan,
             {"levels", "a step for each effect given its relatives, and for the coefficients",
              "a factor of the related effects would fill in"});
  Wishes::require(wishes.add(plan, {"centred", "moves each hyperparameter with the effects fixed",
                                    "that suits an sd whose effects the data determine well"}),
                  "all the hyperparameters", "add centred");
  const bool rescales =
      wishes.add(plan, {"non-centred", "moves each sd, and rescales its effects",
                        "that suits an sd whose effects the data hardly determine"});
  plan.blocks.emplace_back([related, rescales] {
    auto block = std::make_unique<RelatedBlock>(related);
    std::vector<std::unique_ptr<Move>> moves;
    moves.push_back(std::make_unique<RelatedLevelsMove>(*block));
    moves.push_back(
        std::make_unique<CentredMove<GivenRelatedEffects>>(GivenRelatedEffects(*block), false));
    if (rescales)
      moves.push_back(std::make_unique<CentredMove<GivenStandardisedEffects>>(
          GivenStandardisedEffects(*block), false));
    return BlockUpdate{std::move(block), std::move(moves)};
  });
  plan.sweeps = options.field_steps > 1 ? options.field_steps : sweeps_in_draw;
  return plan;
}

}  // namespace fmala::detail
