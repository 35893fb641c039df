#pragma once

#include "fmala/run/blocks/given_field.hpp"
#include "fmala/run/moves/carrying.hpp"
#include "fmala/run/moves/centred.hpp"
#include "fmala/run/moves/trajectory.hpp"
#include "fmala/run/plan/plan.hpp"
#include "fmala/run/plan/sampler.hpp"

namespace fmala::detail {

template <class H>
std::string name_of_structure() {
  if constexpr (is_banded<H>)
    return H::bandwidth == 0 ? "diagonal" : join({"a band of width ", H::bandwidth});
  return std::is_same_v<H, Sparse> ? "sparse" : std::is_same_v<H, Dense> ? "dense" : "diagonal";
}

[[gnu::cold]] inline Plan::Choice trajectory_choice(const Sampler& sampler,
                                                    const std::string& moved) {
  const bool has_fmala = sampler.needs() == Derivatives::laplacian;
  if (!sampler.is_auto() || !sampler.first().trajectories)
    return {"trajectory", sampler.first().name + " on " + moved,
            sampler.is_auto() ? "the target has no gradient" : "that sampler was asked for"};
  return {
      "trajectory", join({has_fmala ? "MALA or fMALA" : "MALA", " trajectories of ", moved}),
      join({has_fmala ? "the target has third derivatives" : "the target has a gradient",
            ", and warm-up keeps the ", has_fmala ? "scheme and " : "", "length of least work"})};
}

/// One trajectory of all the coordinates of the block that `make` gives.
template <class Make>
void add_trajectories(Plan& plan, const Sampler& sampler, const Wishes& wishes, Index dimension,
                      const Options& options, Make make) {
  Wishes::require(wishes.add(plan, trajectory_choice(sampler, so_many(dimension, "unknown"))),
                  "the unknowns", "add trajectory");
  plan.blocks.emplace_back([make = std::move(make), candidates = sampler.candidates, &options] {
    auto block = make();
    std::vector<std::unique_ptr<Move>> moves;
    moves.push_back(make_trajectory_move(*block, candidates, options, 1, 1));
    return BlockUpdate{std::move(block), std::move(moves)};
  });
}

/// For a target that has no hyperparameters.
template <class H>
Plan plan_for_target(const Evaluator<H>& target, const Sampler& sampler, const Options& options) {
  Plan plan;
  const BlockSettings settings{sampler.needs(), options.check_derivatives, sampler.learns(options),
                               sampler.given};
  add_trajectories(
      plan, sampler, Wishes(options, {"trajectory"}), target.dimension(), options,
      [target, settings] { return std::make_unique<WholeTarget<H>>(target, settings); });
  if (!settings.learn) {
    plan.metrics = {{"trajectory", sampler.given ? "a fixed preconditioner" : "the identity",
                     sampler.given ? "it was given" : "adapt_preconditioner is false"}};
  } else if (target.available() < Derivatives::hessian) {
    plan.metrics = {
        {"trajectory", "diagonal, from the draws of warm-up", "the target has no Hessian"}};
  } else {
    plan.metrics = {{"trajectory",
                     name_of_structure<H>() + ": minus the Hessian, averaged over warm-up",
                     "that is the structure of the target's Hessian"}};
  }
  return plan;
}

/// A few hyperparameters and a latent field.
template <class H>
struct LatentOffer {
  /// For one chain. It may set the placement.
  std::function<ConditionalFactory<H>(Placement&)> make_factory;
  Index hyperparameters, unknowns;
  bool check_derivatives;
  SampledScale scale{};
  std::string reason = "the field is close to Gaussian given the hyperparameters";

  std::unique_ptr<LatentBlock<H>> make_block(Derivatives needs) const {
    BlockSettings settings{needs, check_derivatives};
    ConditionalFactory<H> factory = make_factory(settings.placement);
    return std::make_unique<LatentBlock<H>>(std::move(factory), hyperparameters, scale, settings);
  }
};

/// Adds its block to the plan. A centred move is left to another block unless `may_be_centred`.
template <class H>
void add_latent_block(Plan& plan, const LatentOffer<H>& offer, const Sampler& sampler,
                      const Wishes& wishes, bool may_be_centred, const Options& options) {
  if (!options.adapt_preconditioner)
    fail(
        {"fmala::sample: Options::adapt_preconditioner is false, but a hierarchical model's "
         "preconditioner must follow its hyperparameters"});
  const std::string few = so_many(offer.hyperparameters, "hyperparameter"),
                    field = "the field of " + so_many(offer.unknowns, "unknown");
  const bool centred =
      may_be_centred &&
      wishes.add(plan, {"centred", "moves each hyperparameter with the field fixed",
                        "where the field is far from Gaussian, carrying it is often rejected"});
  const bool carrying = wishes.add(
      plan, {"carrying", "moves " + few + ", and carries the field with them", offer.reason});
  Wishes::require(carrying || centred, "the hyperparameters", "add carrying");
  Wishes::require(wishes.add(plan, trajectory_choice(sampler, field)), "the field",
                  "add trajectory");
  plan.metrics.push_back(
      {"trajectory",
       name_of_structure<H>() + ": minus the field's Hessian at the present hyperparameters",
       "the field's spread changes with them"});
  // Unless the options fix the number of moves of the field, Auto chooses it.
  const Index most =
      sampler.is_auto() && options.field_steps == 1 ? most_repeats : options.field_steps;
  plan.blocks.emplace_back([=, optional = !wishes.any(), &options] {
    std::unique_ptr<LatentBlock<H>> block = offer.make_block(sampler.needs());
    std::vector<std::unique_ptr<Move>> moves;
    if (centred)
      moves.push_back(
          std::make_unique<CentredMove<GivenField<H>>>(GivenField<H>(*block), optional));
    if (carrying) moves.push_back(std::make_unique<CarryingMove<H>>(*block));
    moves.push_back(
        make_trajectory_move(*block, sampler.candidates, options, options.field_steps, most));
    return BlockUpdate{std::move(block), std::move(moves)};
  });
}

/// For a model that is all one such block, with its hyperparameters first.
template <class H>
Plan plan_for_latent(const LatentOffer<H>& offer, const Sampler& sampler, const Options& options) {
  Plan plan;
  add_latent_block(plan, offer, sampler, Wishes(options, {"centred", "carrying", "trajectory"}),
                   /*may_be_centred=*/true, options);
  for (Index k = 0; k < offer.hyperparameters; ++k) plan.watched.push_back(k);
  return plan;
}

}  // namespace fmala::detail
