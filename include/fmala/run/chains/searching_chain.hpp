#pragma once

#include "fmala/run/chains/hierarchical_chain.hpp"
#include "fmala/run/chains/retrying_mover.hpp"
#include "fmala/target/structure/layout.hpp"

namespace fmala::detail {

/// Up to this dimension an exact dense Hessian is as cheap as any.
inline constexpr Index most_exact_dimension = 64;

/// What Auto is given of a target whose structure it has to find.
struct Searchable {
  Evaluator<Diagonal> target;  // only its gradient is used
  bool cost_is_known;
  Index max_length;
  std::function<std::string(Index)> name_of_coordinate;
  /// For a small target with exact derivatives: its chain, if it has no scales. Otherwise empty.
  std::function<std::unique_ptr<Chain>(const Options&)> exact_chain{};
};

/// Finds the structure of a target as it starts, and then is the chain that suits it.
template <class Node = int>
class SearchingChain final : public Chain {
  using S = std::enable_if_t<std::is_integral_v<Node>, Sparse>;
  using Wide = DensePrecision<std::enable_if_t<std::is_integral_v<Node>, Dense>>;
  using Plain = std::enable_if_t<std::is_integral_v<Node>, Diagonal>;
  using Band = std::enable_if_t<std::is_integral_v<Node>, Banded<1>>;

 public:
  SearchingChain(const Searchable& model, const Options& options)
      : model_(model), given_(options), options_(options), schedule_(options.warmup) {}

  [[gnu::cold]] std::string start(const Vector& initial, bool climb, Rng& rng) override {
    climb_ = climb;
    if (!given_.find_structure || !given_.adapt_preconditioner || !schedule_.has_windows()) {
      become_plain(!given_.find_structure || d() <= most_exact_dimension);
      return inner_->start(initial, climb, rng);
    }
    const StartSearch<Plain> search(model_.target, Derivatives::gradient, rng);
    Vector x = search.first_point(initial);
    if (initial.size() == 0) x = brought_near(search.best_of_several(x));
    PatternSearch<Node> first(model_.target, initial.size() == 0 ? x : jittered(x, rng), budget(),
                              rng);
    const std::optional<SparsePattern> pattern = first.run();
    std::string warning = start_on(pattern, x, rng);
    if (!pattern || kind_ == Kind::wide || kind_ == Kind::exact) return warning;
    // The chain is now where the mass is.
    PatternSearch<Node> second(model_.target, position(), budget(), rng);
    return second.finds_more_than(*pattern) ? start_on(second.run(*pattern), x, rng) : warning;
  }

  void warm_up(Index index, Rng& rng) override {
    inner_->warm_up(index, rng);
    if (kind_ == Kind::wide && schedule_.window(index).ends_at(index))
      fit_wide(/*diagonal_is_learned=*/true, rng);
  }
  StepInfo step(Rng& rng) override { return inner_->step(rng); }

  const Vector& position() override {
    if (kind_ != Kind::arranged) return inner_->position();
    layout_.restore(inner_->position(), position_);
    return position_;
  }
  double log_density() const override { return inner_->log_density(); }
  double step_size() const override { return inner_->step_size(); }
  bool collapsed() const override { return inner_->collapsed(); }

  [[gnu::cold]] Tuning tuning() const override {
    Tuning chosen = inner_->tuning();
    if (kind_ == Kind::arranged)
      chosen.structure = "the Hessian is " + layout_.describe(model_.name_of_coordinate);
    if (kind_ == Kind::diagonal) chosen.structure = "the Hessian is diagonal";
    if (kind_ == Kind::wide)
      chosen.structure =
          "the Hessian has no useful sparsity, and the precision is " + wide_.describe();
    return chosen;
  }

  /// A run of a release that made no search has no kind, and goes on with its plain chain.
  [[gnu::cold]] void transfer(Archive& archive) override {
    if (archive.reading() && model_.exact_chain) kind_ = Kind::exact;
    auto kind = static_cast<Index>(kind_);
    if (!archive.reading() || archive.next_is("structure.kind"))
      archive.count("structure.kind", kind);
    if (kind > static_cast<Index>(Kind::arranged)) Archive::damaged("structure.kind");
    kind_ = static_cast<Kind>(kind);
    if (kind_ == Kind::arranged) layout_.transfer(archive, d());
    if (kind_ == Kind::wide) wide_.transfer(archive, d());
    if (archive.reading())
      kind_ == Kind::arranged ? become_arranged(layout_) : become_plain(kind_ == Kind::exact);
    inner_->transfer(archive);
  }

 private:
  /// The order is a checkpoint's.
  enum class Kind { unsearched, exact, diagonal, wide, arranged };

  /// A step of warm-up takes several gradients, so the search is a small share of it.
  static constexpr Index gradients_per_warm_up_step = 2;
  /// Likewise for each step: ten times what a few scales of a Gaussian field take to find their
  /// bulk.
  static constexpr Index gradients_to_place_scales = 50;

  Index d() const { return model_.target.dimension(); }

  /// Of a log density and a gradient in plain loops, unless the target says.
  double gradient_cost(Index edges) const {
    constexpr double per_call = 100, per_coordinate = 12, per_edge = 2;
    return model_.cost_is_known ? model_.target.cost(Derivatives::gradient)
                                : per_call + per_coordinate * static_cast<double>(d()) +
                                      per_edge * static_cast<double>(edges);
  }

  /// Far out, as with the coefficient of a predictor in the millions, curvature is lost in
  /// rounding.
  Vector brought_near(Vector x) const {
    constexpr double shrinking = 0.1, far = 3, far_per_coordinate = 10;
    for (double level = model_.target.log_density(x);;) {
      Vector nearer = x;
      scale(nearer, shrinking);
      Evaluation<Plain> at = sized_evaluation(model_.target, Derivatives::gradient);
      model_.target.evaluate(nearer, Derivatives::gradient, at);
      if (!(at.log_density - level >
            far * std::abs(at.log_density) + far_per_coordinate * static_cast<double>(d())) ||
          !all_finite(at.gradient))
        return x;
      x = std::move(nearer);
      level = at.log_density;
    }
  }

  /// A user's point is often all zeros, where an entry such as that of an effect and its scale
  /// vanishes. The pattern is sought a little way off, if the support allows.
  Vector jittered(const Vector& x, Rng& rng) const {
    constexpr double share = 0.1;  // of a coordinate's size, or of 1; far above the search's moves
    Vector moved = x;
    for (Index i = 0; i < d(); ++i)
      moved[i] += share * (x[i] == 0 ? 1 : x[i]) * (2 * uniform(rng) - 1);
    Evaluation<Plain> at = sized_evaluation(model_.target, Derivatives::gradient);
    model_.target.evaluate(moved, Derivatives::gradient, at);
    return std::isfinite(at.log_density) && all_finite(at.gradient) ? moved : x;
  }

  Index budget() const { return gradients_per_warm_up_step * given_.warmup; }

  std::string start_on(const std::optional<SparsePattern>& pattern, Vector x, Rng& rng) {
    options_.find_start = climb_;
    options_.check_derivatives = given_.check_derivatives;
    if (!pattern || !worth_using(*pattern)) return start_wide(x, rng);
    const Layout<Node> whole = Layout<Node>::of(*pattern);
    if (whole.edges() > 0 && start_with_scales(*pattern, x, rng)) return gradient_warning();
    const bool exact = model_.exact_chain && d() <= most_exact_dimension;
    if (exact || whole.edges() == 0) {
      kind_ = Kind::diagonal;
      become_plain(exact);
      return inner_->start(x, options_.find_start, rng);
    }
    become_arranged(whole);
    inner_->start(layout_.arranged(x), options_.find_start, rng);
    return gradient_warning();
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

  void become_plain(bool exact) {
    if (exact && model_.exact_chain) {
      kind_ = Kind::exact;
      inner_ = model_.exact_chain(options_);
      return;
    }
    using Sigma = typename TargetChain<Plain>::Sigma;
    auto chain = std::make_unique<TargetChain<Plain>>(
        model_.target, RetryingMover<Plain>::contenders(model_.max_length, &wide_),
        given_.adapt_preconditioner ? Sigma::learned : Sigma::identity, options_);
    plain_ = chain.get();
    inner_ = std::move(chain);
  }

  std::string start_wide(const Vector& x, Rng& rng) {
    kind_ = Kind::wide;
    become_plain(false);
    const std::string warning = inner_->start(x, options_.find_start, rng);
    fit_wide(/*diagonal_is_learned=*/false, rng);
    return warning;
  }

  /// A dense Hessian may come from a gradient of any cost. Guessing it low keeps a dense precision
  /// from slowing a cheap one.
  void fit_wide(bool diagonal_is_learned, Rng& rng) {
    constexpr Index edges_per_coordinate = 20;
    const Vector x = inner_->position();
    Evaluation<Plain> at = sized_evaluation(model_.target, Derivatives::gradient);
    model_.target.evaluate(x, Derivatives::gradient, at);
    if (wide_.worth_keeping(at.gradient)) return;
    wide_.fit(model_.target, x, plain_->precision().values(),
              gradient_cost(edges_per_coordinate * d()),
              diagonal_is_learned && !model_.cost_is_known, rng);
    plain_->place_again();
  }

  /// Its Hessian is from differences, and so is not checked against them.
  void become_arranged(const Layout<Node>& layout) {
    inner_.reset();
    kind_ = Kind::arranged;
    layout_ = layout;
    options_.check_derivatives = false;
    differences_.emplace(model_.target, layout_.order, layout_.pattern,
                         gradient_cost(layout_.edges() + layout_.hyperparameters() * d()));
    layout_.bandwidth <= 1 ? make_arranged(band_) : make_arranged(sparse_);
  }

  /// What an inner chain refers to.
  template <class H>
  struct Parts {
    std::optional<Evaluator<H>> target;
    ConditionalFactory<H> factory;
  };

  template <class H>
  void make_arranged(Parts<H>& parts) {
    const auto contenders = RetryingMover<H>::contenders(model_.max_length);
    Differences<Node>* const differences = &*differences_;
    if (layout_.hyperparameters() == 0) {
      parts.target.emplace(DifferencedField<H, Node>{differences});
      inner_ = std::make_unique<TargetChain<H>>(*parts.target, contenders,
                                                TargetChain<H>::Sigma::learned, options_);
      return;
    }
    parts.factory = [differences](const Vector& theta) {
      return Conditional<H>{Evaluator<H>(DifferencedField<H, Node>{differences, theta}), 0};
    };
    auto chain = std::make_unique<HierarchicalChain<H>>(parts.factory, layout_.hyperparameters(),
                                                        contenders, options_);
    carrying_pays_ = [own = chain.get()](Rng& rng) { return own->carrying_pays(rng); };
    inner_ = std::move(chain);
  }

  /// True if there are scales, and it pays to carry the field with them. If it does not pay, x is
  /// moved to where their search ended: a climb in all the coordinates would go down the funnel.
  bool start_with_scales(const SparsePattern& pattern, Vector& x, Rng& rng) {
    std::vector<Node> same(d());
    std::iota(same.begin(), same.end(), 0);
    Differences<Node> whole(model_.target, same, pattern, 0);
    const std::vector<Index> scales =
        ScaleSearch<S>(Evaluator<S>(DifferencedField<S, Node>{&whole}), x, rng).scales(d());
    if (scales.empty()) return false;
    become_arranged(Layout<Node>::of(pattern, scales));
    const Index unlimited =
        std::exchange(differences_->allowance, gradients_to_place_scales * given_.warmup);
    try {
      inner_->start(layout_.arranged(x), options_.find_start, rng);
    } catch (const typename Differences<Node>::Exhausted&) {
      return false;
    }
    differences_->allowance = unlimited;
    if (carrying_pays_(rng)) return true;
    x = position();
    options_.find_start = false;
    options_.check_derivatives = given_.check_derivatives;
    return false;
  }

  std::string gradient_warning() {
    if (!given_.check_derivatives) return {};
    const Vector x = position();
    Rng own;
    StartSearch<Plain> scales(model_.target, Derivatives::gradient, own);
    scales.fit_at(x);
    return directional_warning(model_.target, Derivatives::gradient, x, scales.sigma());
  }

  const Searchable& model_;
  const Options& given_;
  Options options_;  // the inner chain's
  Schedule schedule_;
  Kind kind_ = Kind::unsearched;
  Layout<Node> layout_;
  Wide wide_;
  std::optional<Differences<Node>> differences_;
  Parts<Band> band_;
  Parts<S> sparse_;
  std::unique_ptr<Chain> inner_;
  TargetChain<Plain>* plain_ = nullptr;  // `inner_`, if it is one
  std::function<bool(Rng&)> carrying_pays_;
  Vector position_;
  bool climb_ = true;
};

}  // namespace fmala::detail
