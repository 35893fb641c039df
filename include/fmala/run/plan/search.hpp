#pragma once

#include "fmala/adapt/hyperparameters/carrying_gain.hpp"
#include "fmala/adapt/start/trial_points.hpp"
#include "fmala/run/blocks/dense_target.hpp"
#include "fmala/run/plan/fields.hpp"
#include "fmala/target/differenced.hpp"
#include "fmala/target/structure/layout.hpp"
#include "fmala/target/structure/pattern_search.hpp"
#include "fmala/target/structure/scales.hpp"

namespace fmala::detail {

/// What Auto is given of a target whose structure it has to find.
struct Searchable {
  Evaluator<Diagonal> target;  // only its gradient is used
  bool cost_is_known;
  std::function<std::string(Index)> name_of_coordinate;
};

/// Finds the pattern of a target's Hessian and its scales, and makes the plan that suits them. The
/// model must outlive that plan.
template <class Node = int>
class StructureSearch {
  using S = std::enable_if_t<std::is_integral_v<Node>, Sparse>;
  using Plain = std::enable_if_t<std::is_integral_v<Node>, Diagonal>;
  using Band = std::enable_if_t<std::is_integral_v<Node>, Banded<1>>;

 public:
  StructureSearch(const Searchable& model, const Sampler& sampler, const Options& options)
      : model_(model), sampler_(sampler), options_(options), rng_(options.seed, stream) {}

  [[gnu::cold]] Plan plan() {
    if (!options_.find_structure || !options_.adapt_preconditioner ||
        !Schedule(options_.warmup).has_windows()) {
      Plan plain = plan_for_target<Plain>(model_.target, sampler_, options_);
      if (options_.adapt_preconditioner)
        plain.metrics[0].why = options_.find_structure
                                   ? "a warm-up of under 100 steps makes no search"
                                   : "find_structure is false";
      return plain;
    }
    const Vector initial = options_.initial.for_chain(0);
    x_ = first_point(model_.target, initial, rng_);
    const std::optional<SparsePattern> pattern =
        PatternSearch<Node>(model_.target,
                            initial.size() == 0 ? x_ : jittered(model_.target, x_, rng_), budget(),
                            rng_)
            .run();
    Plan found = plan_on(pattern);
    if (pilot_.position.size() == 0) return found;
    // Entries may have been too small to see away from the mass.
    PatternSearch<Node> again(model_.target, pilot_.position, budget(), rng_);
    return again.finds_more_than(pattern.value()) ? plan_on(again.run(pattern.value())) : found;
  }

 private:
  static constexpr std::uint64_t stream = std::uint64_t{1} << 40;  // no chain has this one
  /// A step of warm-up takes several gradients, so the search is a small share of it.
  static constexpr Index gradients_per_warm_up_step = 2;
  /// Likewise for each step: ten times what a few scales of a Gaussian field take to find their
  /// bulk.
  static constexpr Index gradients_to_place_scales = 50;
  /// A dense Hessian may come from a gradient of any cost. Guessing it low keeps a dense precision
  /// from slowing a cheap one.
  static constexpr Index edges_of_dense_row = 20;

  Index d() const { return model_.target.dimension(); }
  Index budget() const { return gradients_per_warm_up_step * options_.warmup; }
  Wishes wishes(bool has_scales) const {
    return {options_, has_scales ? std::vector<std::string>{"centred", "carrying", "trajectory"}
                                 : std::vector<std::string>{"trajectory"}};
  }

  /// Of a log density and a gradient in plain loops, unless the target says.
  double gradient_cost(Index edges) const {
    constexpr double per_call = 100, per_coordinate = 12, per_edge = 2;
    return model_.cost_is_known ? model_.target.cost(Derivatives::gradient)
                                : per_call + per_coordinate * static_cast<double>(d()) +
                                      per_edge * static_cast<double>(edges);
  }

  /// Warm-up averages many Hessians, so each must be cheap. And a factor that fills in makes each
  /// step dearer than any usual gain in their number.
  bool worth_using(const SparsePattern& pattern) const {
    constexpr Index most_colours = 100;
    constexpr double most_gradients_in_sweep = 10, most_gradients_in_factor = 3000;
    if (count(SymmetricColouring<Node>(pattern).colours()) > most_colours) return false;
    try {
      SparseAnalyser<Node>::of(pattern);
    } catch (const std::length_error&) {
      return false;
    }
    const AlgebraCost algebra = cost_of_algebra(S(pattern));
    const double cost = gradient_cost(count(pattern.layout().rows) - d());
    return algebra.sweep < most_gradients_in_sweep * cost &&
           algebra.factor < most_gradients_in_factor * cost;
  }

  /// Unless the pattern is of no use, it leaves `pilot_` where the mass is.
  Plan plan_on(const std::optional<SparsePattern>& pattern) {
    Plan plan;
    plan.before_start = [&target = model_.target](Vector& x, bool search, Rng& rng) {
      x = first_point(target, x, rng);
      return search;
    };
    pilot_ = {};
    if (!pattern || !worth_using(*pattern)) return without_sparsity(std::move(plan));
    const Layout<Node> whole = Layout<Node>::of(*pattern);
    if (const std::vector<Index> scales =
            whole.edges() > 0 ? scales_in(*pattern) : std::vector<Index>();
        !scales.empty()) {
      const Layout<Node> given = Layout<Node>::of(*pattern, scales);
      if (given.bandwidth <= 1 ? add_scales<Band>(plan, given) : add_scales<S>(plan, given))
        return plan;
    }
    whole.edges() == 0     ? add_whole<Plain>(plan, whole)
    : whole.bandwidth <= 1 ? add_whole<Band>(plan, whole)
                           : add_whole<S>(plan, whole);
    if (pilot_.position.size() == 0)
      start(*plan.blocks[0]().block, pilot_ = {x_}, options_.find_start, rng_);
    return plan;
  }

  Plan without_sparsity(Plan plan) const {
    plan.structure = "the Hessian has no useful sparsity";
    plan.metrics = {{"trajectory",
                     "diagonal, diagonal plus low rank or dense, whichever promises the least work",
                     plan.structure}};
    add_trajectories(plan, sampler_, wishes(false), d(), options_,
                     [&model = model_, cost = gradient_cost(edges_of_dense_row * d()),
                      check = options_.check_derivatives] {
                       return std::make_unique<DenseTarget<Plain>>(
                           model.target, BlockSettings{Derivatives::gradient, check}, cost,
                           !model.cost_is_known);
                     });
    return plan;
  }

  std::vector<Index> scales_in(const SparsePattern& pattern) {
    std::vector<Node> same(d());
    std::iota(same.begin(), same.end(), 0);
    const auto whole = std::make_shared<Differences<Node>>(model_.target, same, pattern, 0);
    return ScaleSearch<S>(Evaluator<S>(DifferencedField<S, Node>{whole}), x_, rng_).scales(d());
  }

  /// Makes the differences for one chain, which may take so many gradients.
  auto differences_for(const Layout<Node>& layout, Index allowance) const {
    return [&target = model_.target, layout, allowance,
            cost = gradient_cost(layout.edges() + layout.hyperparameters() * d())] {
      auto own = std::make_shared<Differences<Node>>(target, layout.order, layout.pattern, cost);
      own->allowance = allowance;
      return own;
    };
  }

  /// A Hessian from differences cannot be checked against them, so only the gradient is.
  void take_layout(Plan& plan, const Layout<Node>& layout) const {
    plan.structure = "the Hessian is " + layout.describe(model_.name_of_coordinate);
    plan.layout = layout.checksum();
    if (!options_.check_derivatives) return;
    plan.check_start = [&target = model_.target](const Vector& x) {
      Rng own;
      StartSearch<Plain> scales(target, Derivatives::gradient, own);
      scales.fit_at(x);
      return directional_warning(target, Derivatives::gradient, x, scales.sigma());
    };
  }

  template <class H>
  void add_whole(Plan& plan, const Layout<Node>& layout) const {
    take_layout(plan, layout);
    plan.metrics = {{"trajectory", name_of_structure<H>() + ", learned in warm-up",
                     "a search found that " + plan.structure}};
    BlockSettings settings{Derivatives::gradient, /*check_derivatives=*/false};
    std::function<Evaluator<H>()> make_target;
    if constexpr (std::is_same_v<H, Plain>) {
      make_target = [&target = model_.target] { return target; };
    } else {
      settings.placement.order = layout.order;
      make_target = [make = differences_for(layout, unlimited)] {
        return Evaluator<H>(DifferencedField<H, Node>{make()});
      };
    }
    add_trajectories(plan, sampler_, wishes(pilot_.position.size() > 0), d(), options_,
                     [=] { return std::make_unique<WholeTarget<H>>(make_target(), settings); });
  }

  template <class H>
  LatentOffer<H> offer(const Layout<Node>& layout, Index allowance) const {
    const auto make_factory = [make = differences_for(layout, allowance),
                               order = layout.order](Placement& placement) {
      placement.order = order;
      return [differences = make()](const Vector& theta) {
        return Conditional<H>{Evaluator<H>(DifferencedField<H, Node>{differences, theta}), 0};
      };
    };
    return {make_factory, layout.hyperparameters(), layout.pattern.dimension(), false};
  }

  static void start(GibbsBlock& block, State& state, bool search, Rng& rng) {
    block.start(state, search, rng);
    block.leave(state);
  }

  /// True if it pays to carry the field with its scales. If it does not, a chain still starts where
  /// their search ends: a climb in all the coordinates would go down the funnel.
  template <class H>
  bool add_scales(Plan& plan, const Layout<Node>& layout) {
    const auto block = offer<H>(layout, gradients_to_place_scales * options_.warmup)
                           .make_block(Derivatives::gradient);
    bool pays = false;
    try {
      start(*block, pilot_ = {x_}, options_.find_start, rng_);
      pays = MoveNoise(block->approximation, block->bulk->mean, block->bulk->axes, rng_)
                 .favours_carrying(block->cost(Derivatives::gradient),
                                   cost_of_carrying(*block->target, block->algebra));
    } catch (const typename Differences<Node>::Exhausted&) {
      pilot_ = {};
      return false;
    }
    LatentOffer<H> own = offer<H>(layout, unlimited);
    if (!wishes(true).has("carrying", pays) && !wishes(true).has("centred")) {
      plan.before_start = [own, first = plan.before_start](Vector& x, bool search, Rng& rng) {
        if (!first(x, search, rng)) return false;
        State state{std::move(x)};
        start(*own.make_block(Derivatives::gradient), state, /*search=*/true, rng);
        x = std::move(state.position);
        return false;
      };
      return false;
    }
    take_layout(plan, layout);
    own.reason =
        "a search found that " + plan.structure + ", and trial draws showed that carrying pays";
    add_latent_block(plan, own, sampler_, wishes(true), /*may_be_centred=*/true, options_);
    plan.watched.assign(layout.order.begin(), layout.order.begin() + layout.hyperparameters());
    return true;
  }

  static constexpr Index unlimited = std::numeric_limits<Index>::max();

  const Searchable& model_;
  const Sampler& sampler_;
  const Options& options_;
  Rng rng_;
  Vector x_;
  State pilot_;
};

/// A template only so that it is compiled where it is used, or once by fmala::compiled.
template <class Node = int>
Plan plan_by_search(const Searchable& model, const Sampler& sampler, const Options& options) {
  return StructureSearch<Node>(model, sampler, options).plan();
}

}  // namespace fmala::detail
