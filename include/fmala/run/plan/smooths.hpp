#pragma once

#include "fmala/run/moves/centred.hpp"
#include "fmala/run/moves/smooths.hpp"
#include "fmala/run/plan/fields.hpp"

namespace fmala::detail {

/// With few, carrying all the unknowns with all the sds is cheap, and is the safer where the
/// smooths' variables are correlated.
inline bool suits_single_smooths(const std::vector<SmoothTerm>& smooths) {
  constexpr Index fewest = 5, most_unknowns = 2000;  // their factor is dense
  return count(smooths) >= fewest && smooths.back().first + smooths.back().size <= most_unknowns;
}

/// Adds the block of the coefficients and the smooths. It moves the family's parameters, unless a
/// block of groups does.
[[gnu::cold]] inline void add_smooths_block(Plan& plan, const MultilevelModel& model,
                                            const Sampler& sampler, const Wishes& wishes,
                                            const Options& options) {
  const Index unknowns = model.smooths.back().first + model.smooths.back().size;
  const bool centred = model.groups.empty() && model.family_parameters > 0;
  if (centred)
    Wishes::require(
        wishes.add(plan, {"centred", "moves the family's parameters with the unknowns fixed",
                          "every row informs them"}),
        "the family's parameters", "add centred");
  if (!centred && model.groups.empty() && wishes.has("centred"))
    Wishes::refuse("has centred beside rescaling, and this family has no parameter for it to move",
                   "leave it out");
  wishes.add(plan, {"rescaling",
                    "moves the sds of each of " + so_many(count(model.smooths), "smooth") +
                        " in turn, and rescales it with them",
                    "carrying so many together would need a new Hessian for each try"});
  const Sampler mala{sampler.name, {sampler.candidates[0]}};
  Wishes::require(wishes.add(plan, trajectory_choice(mala, "the coefficients and the smooths")),
                  "the coefficients", "add trajectory");
  plan.metrics.push_back({"trajectory",
                          "dense: the likelihood's curvature, averaged over warm-up, and the "
                          "prior's at the present sds",
                          "the first is dear, and changes little"});
  std::vector<Edge> pairs;
  for (Index i = 0; i < unknowns; ++i) {
    for (Index j = 0; j < i; ++j) pairs.emplace_back(i, j);
  }
  plan.blocks.emplace_back([shared = std::make_shared<const MultilevelModel>(model),
                            dense = SparsePattern(unknowns, pairs), centred, mala, &options] {
    auto block = std::make_unique<SmoothsBlock>(shared, dense);
    std::vector<std::unique_ptr<Move>> moves;
    if (centred)
      moves.push_back(std::make_unique<CentredMove<GivenEffects>>(
          GivenEffects(block->model, block->at), false));
    moves.push_back(std::make_unique<SmoothRescalingMove>(*block));
    moves.push_back(std::make_unique<SmoothsTrajectoryMove>(*block, mala.candidates[0], options));
    return BlockUpdate{std::move(block), std::move(moves)};
  });
}

}  // namespace fmala::detail
