#pragma once

#include "fmala/run/chains/multilevel/chain.hpp"
#include "fmala/run/compat/origin.hpp"
#include "fmala/target/work_model.hpp"

// Which chain Auto gives a model of coefficients and groups: the multilevel one, or the one that
// factorises the whole field and carries it. The choice depends on the model alone.
namespace fmala::detail {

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

/// `factor_cost` gives that of the whole field's sparse factor. It is not asked where the effects
/// outside the largest nest could fill a large one, since the analysis alone would be slow.
[[gnu::cold]] inline bool suits_multilevel_chain(const MultilevelModel& model,
                                                 const std::vector<Nest>& nests,
                                                 const std::function<double()>& factor_cost) {
  constexpr Index many_hyperparameters =
      9;  // the carrying move's surrogate needs too long a warm-up
  constexpr double far_from_gaussian = 0.4;  // as a share of one-sided levels
  constexpr double sweeps_per_factor = 3;    // a carrying sweep is worth about this many
  constexpr Index few_coefficients = 60;     // up to which a dense root is never the main cost
  if (model.hyperparameters() == 0 || (model.groups.empty() && !model.is_gaussian())) return false;
  Index largest = 0;
  double cost = model.is_gaussian() ? 0 : 10 * model.design->cost(/*third=*/false);
  for (const Nest& nest : nests) {
    Index size = model.coefficients;
    for (const Nest::Tier& tier : nest.tiers)
      size += model.groups[tier.group].levels * model.groups[tier.group].terms();
    largest = std::max(largest, size);
    cost += cost_of_nest(model, nest);
  }
  if (cost_of_dense_algebra(static_cast<double>(model.unknowns() - largest)).factor >
      sweeps_per_factor * cost)
    return true;
  const bool mixes_better = model.is_gaussian() ||
                            model.hyperparameters() >= many_hyperparameters ||
                            one_sided_share(model) > far_from_gaussian;
  constexpr double worth_of_mixing = 10;
  return mixes_better &&
         (model.coefficients <= few_coefficients ||
          cost < worth_of_mixing * (factor_cost() + model.design->cost(/*third=*/false)));
}

/// Sets the problem's chain and returns true, if that is to be the multilevel one. /// A template
/// only so that fmala::compiled can build it once.
template <class = void>
bool offer_multilevel_chain(MultilevelModel model, const SparsePattern& pattern, Index max_length,
                            const Options& options, Problem& problem) {
  const auto factor_cost = [&] {
    try {
      SparseAnalyser<int>::of(pattern);
    } catch (const std::length_error&) {
      return infinity;
    }
    return cost_of_algebra(Sparse(pattern)).factor;
  };
  std::vector<Nest> nests = find_nests(model.groups);
  if (!suits_multilevel_chain(model, nests, factor_cost)) return false;
  constexpr Index spacing_of_rows =
      8;  // a Gaussian sweep reads no row, so they would be most of its work
  constexpr Index few_rows = 300;  // which cost less than the rest of a draw
  if (model.is_gaussian() && model.rows() > few_rows) problem.rows.spacing = spacing_of_rows;

  const auto plan =
      std::make_shared<const MultilevelPlan>(std::move(model), std::move(nests), max_length);
  problem.make_chain = [plan, &options]() -> std::unique_ptr<Chain> {
    return std::make_unique<MultilevelChain>(*plan, options);
  };
  return true;
}

#define FMALA_INSTANTIATE_MULTILEVEL(PREFIX)                                                  \
  PREFIX template bool offer_multilevel_chain<>(MultilevelModel, const SparsePattern&, Index, \
                                                const Options&, Problem&);

#ifdef FMALA_COMPILED
FMALA_INSTANTIATE_MULTILEVEL(extern)
#endif

}  // namespace fmala::detail
