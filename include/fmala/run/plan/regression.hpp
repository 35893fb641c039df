#pragma once

#include "fmala/run/chains/instantiations.hpp"
#include "fmala/run/moves/exact.hpp"
#include "fmala/run/moves/levels.hpp"
#include "fmala/run/moves/non_centred.hpp"
#include "fmala/run/moves/rescaling.hpp"
#include "fmala/run/plan/fields.hpp"
#include "fmala/run/plan/related.hpp"
#include "fmala/run/plan/smooths.hpp"
#include "fmala/run/plan/space_with_time.hpp"

namespace fmala::detail {

/// What a latent Gaussian model offers beside its field.
struct [[FMALA_WIDTH_TAG]] RegressionOffer {
  std::optional<MultilevelModel> groups;             // unless it has several predictors
  std::function<LatentOffer<Sparse>()> other_terms;  // given those groups
  std::function<SparsePattern()> pattern;            // of the whole field
  Index rows, parameters;
  std::function<RelatedGroups()>
      related{};  // null unless all its terms are groups, and some related
  std::optional<MapsInTime> maps{};
};

/// The largest share, in any group, of levels whose data push them only one way, as when all their
/// outcomes are 0. Such a level is far from Gaussian wherever its sd is not small.
[[gnu::cold]] inline double one_sided_share(const MultilevelModel& model) {
  constexpr double far = 12;  // in the predictor; beyond where any level's mode could be
  if (model.groups.empty()) return 0;
  Vector theta = filled(model.hyperparameters());
  model.parameters.constrain_in_place(theta);
  std::array slopes{Vector(model.rows()), Vector(model.rows())};
  for (const int side : {0, 1})
    model.likelihood(theta, filled(model.unknowns()),
                     {.slope = slopes.at(side).data(), .shift = side == 0 ? -far : far});
  double largest = 0;
  for (const Grouping& group : model.groups) {
    std::vector<std::array<double, 2>> sums(group.levels);
    for (Index i = 0; i < model.rows(); ++i) {
      for (const int side : {0, 1}) sums[group.level[i]].at(side) += slopes.at(side)[i];
    }
    const auto levels = std::count_if(sums.begin(), sums.end(),
                                      [](const auto& own) { return own[0] * own[1] > 0; });
    largest = std::max(largest, static_cast<double>(levels) / static_cast<double>(group.levels));
  }
  return largest;
}

/// Of the whole field's sparse factor.
[[gnu::cold]] inline double cost_of_factor(const SparsePattern& pattern) {
  try {
    SparseAnalyser<int>::of(pattern);
  } catch (const std::length_error&) {
    return infinity;
  }
  return cost_of_algebra(Sparse(pattern)).factor;
}

/// Whether the groups are to be updated nest by nest, and not as one field; and why.
[[gnu::cold]] inline std::pair<bool, std::string> suits_nests(
    const MultilevelModel& model, const std::vector<Nest>& nests,
    const std::function<SparsePattern()>& pattern) {
  constexpr Index many_hyperparameters = 9;   // carrying them needs too long a warm-up
  constexpr double far_from_gaussian = 0.4;   // as a share of one-sided levels
  constexpr double sweeps_per_factor = 3;     // a carrying sweep is worth about this many
  constexpr Index few_coefficients = 60;      // up to which a dense root is never the main cost
  constexpr double most_gain_in_mixing = 10;  // of nests over one field, in sweeps
  Index largest = 0;
  constexpr double passes_in_sweep = 10;  // over the rows, unless cross products serve
  const bool has_others = !model.other_unknowns.empty();
  double cost = model.is_gaussian() && !has_others
                    ? 0
                    : passes_in_sweep * model.design->cost(/*third=*/false);
  Index in_nests = model.unknowns();
  for (const auto& [first, end] : model.other_unknowns) in_nests -= end - first;
  for (const Nest& nest : nests) {
    Index size = model.coefficients;
    for (const Nest::Tier& tier : nest.tiers)
      size += model.groups[tier.group].levels * model.groups[tier.group].terms();
    largest = std::max(largest, size);
    cost += cost_of_nest(model, nest);
  }
  // Analysing a factor that fills in would itself be slow.
  if (cost_of_dense_algebra(static_cast<double>(in_nests - largest)).factor >
      sweeps_per_factor * cost)
    return {true, "the groups cross, so that a factor of all their effects would fill in"};
  if (has_others) {
    const bool dear =
        nests.size() > 1 && cost_of_factor(pattern()) + model.design->cost(/*third=*/true) > cost;
    return {dear, dear ? "the groups cross, so that one factor of all the terms would be dear"
                       : "one factor of the groups and the other terms together is cheap"};
  }
  const char* const reason =
      model.is_gaussian() ? "the response is Gaussian"
      : model.hyperparameters() >= many_hyperparameters
          ? "there are too many hyperparameters to carry the effects"
      : one_sided_share(model) > far_from_gaussian
          ? "many levels have data that push one way only, and so are far from Gaussian"
          : nullptr;
  if (reason == nullptr)
    return {false, "the effects are close to Gaussian, and one factor of them all is cheap"};
  if (model.coefficients > few_coefficients &&
      cost >
          most_gain_in_mixing * (cost_of_factor(pattern()) + model.design->cost(/*third=*/false)))
    return {false,
            "there are so many coefficients that one sparse factor is cheaper than a dense one for "
            "each nest"};
  return {true, reason};
}

/// A non-centred trajectory needs no approximation, and does better unless it has so many effects
/// to move that it grows long. Where many levels are one-sided it is ten times as good.
[[gnu::cold]] inline bool suits_rescaling(const MultilevelModel& model) {
  constexpr Index fewest_effects = 1000;
  constexpr double most_one_sided = 0.1;
  return model.unknowns() >= fewest_effects && one_sided_share(model) <= most_one_sided;
}

/// Adds the block of the coefficients and the groups.
[[gnu::cold]] inline void add_group_block(Plan& plan, std::shared_ptr<const NestedModel> shared,
                                          const std::string& reason, const Sampler& sampler,
                                          const Wishes& wishes, const Options& options) {
  constexpr Index most_collapsed = 12;  // beyond it a usual warm-up fits too rough a copula
  const MultilevelModel& model = shared->model;
  const bool gaussian = model.is_gaussian(),
             few = std::all_of(shared->nests.begin(), shared->nests.end(), [&](const Nest&nest) {
               return GaussianBlock::dimension(model, nest) <= most_collapsed;
             });
  const std::string effects = model.groups.empty() ? "the coefficients"
                              : shared->nests.size() == 1
                                  ? "the coefficients and the effects"
                                  : join({"the coefficients and the effects of each of ",
                                          shared->nests.size(), " nests of groups"});
  const bool collapsed = wishes.has("collapsed", gaussian && few);
  if (collapsed && wishes.has("exact"))
    Wishes::refuse("has both collapsed and exact, of which the first includes the second",
                   "leave one out");
  const bool centred = wishes.add(plan,
                                  {"centred", "moves each hyperparameter with the effects fixed",
                                   "that suits an sd whose effects the data determine well"},
                                  !collapsed);
  wishes.add(plan,
             {"collapsed",
              "moves the hyperparameters with the unknowns integrated out, and then draws " +
                  effects + " exactly",
              reason},
             collapsed);
  const bool exact =
      wishes.add(plan,
                 {"exact", "draws " + effects + " exactly",
                  reason + "; a nest has too many hyperparameters to integrate its unknowns out"},
                 gaussian && !few);
  const bool levels = wishes.add(
      plan, {"levels", "a Langevin step for each level, on " + effects, reason}, !gaussian);
  const bool rescaling =
      levels &&
      wishes.add(plan,
                 {"rescaling",
                  "moves the groups' sds and correlations, and rescales their effects with them",
                  "that suits effects that the data determine only in part"},
                 !gaussian && few && suits_rescaling(model));

  const bool non_centred = wishes.add(plan,
                                      {"non-centred",
                                       "MALA trajectories of the coefficients, the standardised "
                                       "effects and the groups' hyperparameters",
                                       "that suits an sd whose effects the data hardly determine"},
                                      !collapsed && !model.groups.empty() && !rescaling);
  Wishes::require(collapsed || exact || levels, "each group's effects",
                  gaussian ? "add collapsed or exact" : "add levels");
  Wishes::require(collapsed || centred, "all the hyperparameters", "add centred");
  if (non_centred)
    plan.metrics.push_back({"non-centred",
                            "dense among the coefficients and the hyperparameters, and diagonal in "
                            "the effects, from the gradients of warm-up",
                            "every row has a part in the first, and few in any one effect"});
  plan.blocks.emplace_back(
      [=, mala = retried(Trajectory<Mala>{.max_length = sampler.first().max_length}),
       optional = !wishes.any(), &options] {
        auto block = std::make_unique<GroupBlock>(shared);
        std::vector<std::unique_ptr<Move>> moves;
        if (centred)
          moves.push_back(std::make_unique<CentredMove<GivenEffects>>(
              GivenEffects(block->model, block->at), false));
        if (collapsed || exact) moves.push_back(std::make_unique<ExactMove>(*block, collapsed));
        if (levels) moves.push_back(std::make_unique<LevelsMove>(*block));
        if (rescaling) moves.push_back(std::make_unique<RescalingMove>(*block));
        if (non_centred)
          moves.push_back(std::make_unique<NonCentredMove>(*block, mala, options, optional));
        return BlockUpdate{std::move(block), std::move(moves)};
      });
  constexpr Index values_per_unknown = 16, values_per_row = 6;  // the second for the levels' steps
  plan.chain_values += static_cast<double>(values_per_unknown * model.unknowns() +
                                           (levels ? values_per_row * model.rows() : 0));
  constexpr Index spacing_of_rows =
      8;  // a Gaussian sweep reads no row, so they would be most of its work
  constexpr Index few_rows = 300;  // which cost less than the rest of a draw
  if (gaussian && model.rows() > few_rows) plan.row_spacing = spacing_of_rows;
}

/// Any other terms need a hyperparameter, to be carried with.
inline bool can_have_nests(const MultilevelModel& model) {
  if (model.other_unknowns.empty()) return !model.groups.empty() || model.is_gaussian();
  return !model.groups.empty() && model.family_parameters + count(model.other_hyperparameters) > 0;
}

/// The moves that the model can have in a block of groups, and then those of a field.
[[gnu::cold]] inline std::vector<std::string> possible_moves(const MultilevelModel& model) {
  std::vector<std::string> names{"centred", "levels"};
  if (model.is_gaussian()) names.insert(names.end(), {"collapsed", "exact"});
  if (!model.groups.empty()) names.insert(names.end(), {"rescaling", "non-centred"});
  names.insert(names.end(), {"carrying", "trajectory"});
  return names;
}

/// Null unless the model's effects are to be moved one by one, as asking for `levels` also does.
[[gnu::cold]] inline std::shared_ptr<const RelatedModel> related_model(const RegressionOffer& offer,
                                                                       const Options& options) {
  const bool is_asked_for = std::count(options.moves.begin(), options.moves.end(), "levels") > 0;
  if (!offer.groups || !offer.related || (!options.moves.empty() && !is_asked_for)) return nullptr;
  auto own = std::make_shared<const RelatedModel>(*offer.groups, offer.related());
  const bool suits =
      !own->layout.colours.empty() && (is_asked_for || suits_single_effects(*own, offer.pattern()));
  return suits ? own : nullptr;
}

/// Asking for `rescaling` and not for `carrying` also does that.
inline bool by_single_smooths(const MultilevelModel& model, const Options& options) {
  const auto asked = [&](const char* name) {
    return std::count(options.moves.begin(), options.moves.end(), name) > 0;
  };
  if (model.smooths.empty() || !options.adapt_preconditioner) return false;
  return options.moves.empty() ? suits_single_smooths(model.smooths)
                               : asked("rescaling") && !asked("carrying");
}

/// Auto's plan for a regression with hyperparameters. A template only so that fmala::compiled can
/// build it once.
template <class H = Sparse>
Plan plan_for_regression(const RegressionOffer& offer, LatentOffer<H> field, const Sampler& sampler,
                         const Options& options) {
  Plan plan;
  if (const auto related = related_model(offer, options)) {
    plan = plan_for_related(related, options);
  } else if (offer.maps && offer.maps->is_dear() && options.moves.empty()) {
    plan = plan_for_modes(*offer.maps, offer.pattern(), field, sampler, options);
  } else if (offer.groups && by_single_smooths(*offer.groups, options)) {
    const MultilevelModel& model = *offer.groups;
    const bool has_groups = !model.groups.empty();
    const std::vector<std::string> possible =
        has_groups ? possible_moves(model)
                   : std::vector<std::string>{"centred", "rescaling", "trajectory"};
    const Wishes wishes(options, possible);
    if (has_groups)
      add_group_block(plan, std::make_shared<const NestedModel>(model, find_nests(model.groups)),
                      "the smooths have a block of their own", sampler, wishes, options);
    add_smooths_block(plan, model, sampler, wishes, options);
    for (Index k = 0; k < offer.parameters; ++k) plan.watched.push_back(k);
  } else if (!offer.groups || !can_have_nests(*offer.groups)) {
    plan = plan_for_latent(field, sampler, options);
  } else {
    const MultilevelModel& model = *offer.groups;
    const Wishes wishes(options, possible_moves(model));
    std::vector<Nest> nests = find_nests(model.groups);
    const auto [by_nests, reason] = suits_nests(model, nests, offer.pattern);
    field.reason = reason;
    if (wishes.has("rescaling") && !wishes.has("levels"))
      Wishes::refuse("has rescaling, whose approximation is learned by levels", "add levels");
    if (wishes.has("levels", by_nests) || wishes.has("collapsed") || wishes.has("exact") ||
        wishes.has("non-centred")) {
      add_group_block(plan, std::make_shared<const NestedModel>(model, std::move(nests)), reason,
                      sampler, wishes, options);
      if (!model.other_unknowns.empty()) {
        LatentOffer<H> others = offer.other_terms();
        others.reason = "given the groups, the other terms are a field with a cheap factor";
        add_latent_block(plan, others, sampler, wishes, /*may_be_centred=*/false, options);
      } else if (wishes.has("carrying") || wishes.has("trajectory")) {
        Wishes::refuse(
            "mixes the moves of groups with those of a field, and this model has only groups",
            "leave out carrying and trajectory");
      } else {
        plan.sweeps = options.field_steps;
      }
      for (Index k = 0; k < offer.parameters; ++k) plan.watched.push_back(k);
    } else {
      plan = plan_for_latent(field, sampler, options);
    }
  }
  plan.draw_work = cost_of_draw(offer.parameters, field.unknowns, offer.rows);
  return plan;
}

#define FMALA_INSTANTIATE_REGRESSION(PREFIX)                                              \
  PREFIX template Plan plan_for_regression<>(const RegressionOffer&, LatentOffer<Sparse>, \
                                             const Sampler&, const Options&);
#ifdef FMALA_COMPILED
FMALA_INSTANTIATE_REGRESSION(extern)
#endif

}  // namespace fmala::detail
