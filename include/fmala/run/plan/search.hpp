#pragma once

#include "fmala/adapt/hyperparameters/carrying_gain.hpp"
#include "fmala/adapt/start/trial_points.hpp"
#include "fmala/run/plan/fields.hpp"
#include "fmala/run/plan/learned.hpp"
#include "fmala/target/differenced.hpp"
#include "fmala/target/structure/clumps.hpp"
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
      : model_(model),
        sampler_(sampler),
        options_(options),
        rng_(options.seed, stream),
        learning_(std::make_shared<Learning<Plain>>(model.target,
                                                    gradient_cost(edges_of_dense_row * d()),
                                                    sampler.first().max_length, options)) {}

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
    if (asks_for("no-u-turn")) return by_learning("no-U-turn trajectories were asked for");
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

  static constexpr Index most_axes = GeometryLearner<MatrixFor<Plain>>::most_searched;
  static constexpr Index few_unknowns = 32;
  /// Beyond this, a warm-up's points take far more memory and work than a sparse Hessian.
  static constexpr Index most_learned_if_sparse = 5000;

  bool asks_for(const char* move) const {
    return std::count(options_.moves.begin(), options_.moves.end(), move) > 0;
  }
  bool asks_for_scales() const { return asks_for("centred") || asks_for("carrying"); }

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

  /// Learning takes far fewer gradients than differences do, and more work beside each.
  bool is_dear(const SparsePattern& pattern) const {
    constexpr double work_of_learned = 60;  // for each coordinate, with a rule and a few axes
    return gradient_cost(count(pattern.layout().rows) - d()) >
           work_of_learned * static_cast<double>(d());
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
    if (!pattern || !worth_using(*pattern))
      return by_learning("a search found that the Hessian has no useful sparsity");
    const Clumps<Node> clumps(*pattern);
    const bool may_learn =
        d() <= most_axes || (clumps.are_small() && d() <= most_learned_if_sparse);
    const char* const reason_to_learn =
        d() <= few_unknowns ? "with so few unknowns, a metric of any rank is cheap to learn"
        : may_learn && clumps.rank() <= most_axes && is_dear(*pattern)
            ? "a search found that the Hessian is diagonal plus a low rank, and the gradient is "
              "dear"
            : nullptr;
    if (reason_to_learn != nullptr && !may_need_carrying(*pattern))
      return by_learning(reason_to_learn);
    const Layout<Node> whole = Layout<Node>::of(*pattern);
    if (const std::vector<Index> scales =
            whole.edges() > 0 ? scales_in(*pattern) : std::vector<Index>();
        !scales.empty()) {
      const Layout<Node> given = Layout<Node>::of(*pattern, scales);
      if (given.bandwidth <= 1 ? add_scales<Band>(plan, given) : add_scales<S>(plan, given))
        return plan;
    }
    if (reason_to_learn != nullptr || (may_learn && !is_concave(*pattern))) {
      pilot_ = {};
      return by_learning("there are funnels, and no few scales that it would pay to carry them by");
    }
    whole.edges() == 0     ? add_whole<Plain>(plan, whole)
    : whole.bandwidth <= 1 ? add_whole<Band>(plan, whole)
                           : add_whole<S>(plan, whole);
    if (pilot_.position.size() == 0)
      start(*plan.blocks[0]().block, pilot_ = {x_}, options_.find_start, rng_);
    return plan;
  }

  Plan by_learning(const std::string& reason) const {
    return plan_by_learning(learning_, reason, options_);
  }

  /// Carrying is exact all the way down a funnel's neck, and a learned scale is not. If warm-up
  /// finds one, the search goes on from where that ended.
  bool may_need_carrying(const SparsePattern& pattern) {
    if (asks_for_scales()) return true;
    const Index edges = count(pattern.layout().rows) - d();
    if (!options_.moves.empty() || edges == 0 || 4 * edges > d() * (d() - 1)) return false;
    const Lesson& lesson = learning_->from(starts_of(options_))[0];
    if (lesson.has_neck) x_ = lesson.position;
    return lesson.has_neck;
  }

  Evaluator<S> differenced(const SparsePattern& pattern) const {
    std::vector<Node> same(d());
    std::iota(same.begin(), same.end(), 0);
    return Evaluator<S>(DifferencedField<S, Node>{
        std::make_shared<Differences<Node>>(model_.target, same, pattern, 0)});
  }

  std::vector<Index> scales_in(const SparsePattern& pattern) {
    return ScaleSearch<S>(differenced(pattern), x_, rng_).scales(d());
  }

  /// At the first point, and at a draw about it: in its middle, a funnel is concave too.
  bool is_concave(const SparsePattern& pattern) {
    const Evaluator<S> target = differenced(pattern);
    Evaluation<S> at = sized_evaluation(target, Derivatives::hessian);
    Preconditioner<S> sigma(identity_like(at.hessian));
    const auto holds_at = [&](const Vector& x) {
      target.evaluate(x, Derivatives::hessian, at);
      scale(at.hessian.values(), -1);
      return !std::isfinite(at.log_density) || sigma.try_assign(at.hessian);
    };
    Vector noise(d());
    rng_.fill_normal(noise);
    return holds_at(x_) && holds_at(plus_scaled(x_, 1, sigma.root_covariance_times(noise)));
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
  std::shared_ptr<Learning<Plain>> learning_;
  Vector x_;
  State pilot_;
};

/// A template only so that it is compiled where it is used, or once by fmala::compiled.
template <class Node = int>
Plan plan_by_search(const Searchable& model, const Sampler& sampler, const Options& options) {
  return StructureSearch<Node>(model, sampler, options).plan();
}

}  // namespace fmala::detail
