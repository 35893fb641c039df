#pragma once

#include "fmala/adapt/start/start.hpp"
#include "fmala/models/calculus/traced.hpp"
#include "fmala/run/options.hpp"
#include "fmala/target/structure/pattern_search.hpp"

namespace fmala::detail {

/// A target of `autodiff`, or of a class derived from one that leaves its density alone.
template <class T>
concept FromAutodiff = std::is_same_v<decltype(&T::evaluate), decltype(&T::Traced::evaluate)>;

/// A point at which to record a function and look at its Hessian. It is the same for every chain,
/// and again when a run is resumed.
template <class = void>
Vector trial_point(const Trace& trace, Index dimension, const Options& options) {
  Rng rng;
  const auto fault = [&](const Vector& x) {
    const double value = trace(x, nullptr).value();
    return std::isfinite(value) ? ""
                                : join({"the log density is ", value, " at the initial point"});
  };
  return checked_start(options.initial.for_chain(0), dimension, rng, fault);
}

/// For Auto, which searches for its structure.
template <class Node = int>
Evaluator<Diagonal> traced_gradient(const Trace& trace, Index dimension, const Options& options) {
  const auto traced =
      std::make_shared<const Traced<Node>>(trace, trial_point(trace, dimension, options));
  return Evaluator<Diagonal>(TracedTarget<Diagonal, Node>{traced}).up_to_gradient();
}

/// A target of `autodiff` for a sampler of the user's choice: one of these two is set.
template <class Node = int>
struct AutodiffTargets {
  using D = std::enable_if_t<std::is_integral_v<Node>, Dense>;
  using S = std::enable_if_t<std::is_integral_v<Node>, Sparse>;

  /// Where a large target's Hessian is dense, a sampler that needs only the gradient does without.
  AutodiffTargets(const Trace& trace, Index dimension, Derivatives needs, const Options& options);

  std::optional<Evaluator<D>> dense;
  std::optional<Evaluator<S>> sparse;
};

template <class Node>
AutodiffTargets<Node>::AutodiffTargets(const Trace& trace, Index dimension, Derivatives needs,
                                       const Options& options) {
  constexpr Index budget = 2000;     // gradients: enough for rows of fifty entries among a million
  constexpr Index most_dense = 300;  // beyond it, averaging dense Hessians is most of a short run
  constexpr Index most_exact_dimension = 64;  // up to which a dense Hessian is as cheap as any
  const Vector x = trial_point(trace, dimension, options);
  const auto traced = std::make_shared<const Traced<Node>>(trace, x);
  if (options.find_structure && dimension > most_exact_dimension) {
    Rng rng;
    const Evaluator<Diagonal> gradient(TracedTarget<Diagonal, Node>{traced});
    const std::optional<SparsePattern> found = PatternSearch<Node>(gradient, x, budget, rng).run();
    // With a quarter of its entries, a matrix gains nothing from its zeros.
    if (found && 8 * count(found->layout().rows) < dimension * dimension) {
      sparse.emplace(TracedTarget<S, Node>{
          traced, *found, std::make_shared<const SymmetricColouring<Node>>(*found)});
    } else if (needs < Derivatives::hessian && dimension > most_dense) {
      sparse =
          Evaluator<S>(TracedTarget<S, Node>{traced, SparsePattern(dimension)}).up_to_gradient();
    }
  }
  if (!sparse) dense.emplace(TracedTarget<D, Node>{traced});
}

}  // namespace fmala::detail
