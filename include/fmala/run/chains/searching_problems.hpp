#pragma once

#include "fmala/models/calculus/traced.hpp"
#include "fmala/run/chains/samplers.hpp"
#include "fmala/run/chains/searching_chain.hpp"

namespace fmala::detail {

/// A template only so that it is compiled where it is used, or once by fmala::compiled.
template <class Node = int>
Problem searching_problem(Searchable model, const Options& options) {
  Problem problem;
  problem.sampler = "auto";
  problem.settings =
      join({describe_settings(
                RetryingMover<std::enable_if_t<std::is_integral_v<Node>, Diagonal>>::contenders(
                    model.max_length)[0]
                    .scheme),
            options.adapt_preconditioner ? ", learned" : ", fixed", " preconditioner"});
  problem.make_chain = [model = std::move(model), &options]() -> std::unique_ptr<Chain> {
    return std::make_unique<SearchingChain<Node>>(model, options);
  };
  return problem;
}

/// The names that a target reports, if they are those of its coordinates.
template <class T>
std::function<std::string(Index)> coordinate_names(const T& target) {
  return [&](Index i) {
    if constexpr (requires { std::vector<std::string>(target.names()); }) {
      const std::vector<std::string> names = target.names();
      if (count(names) == static_cast<Index>(target.dimension())) return names[i];
    }
    return join({"x[", i + 1, "]"});
  };
}

/// A target of `autodiff`, or of a class derived from one that leaves its density alone.
template <class T>
concept FromAutodiff = std::is_same_v<decltype(&T::evaluate), decltype(&T::Traced::evaluate)>;

/// A point at which to record a function and look at its Hessian. It is the same for every chain,
/// and again when a run is resumed.
template <class = void>
Vector trial_point(const Trace& trace, Index dimension, const Options& options) {
  Rng rng;
  const auto fault = [&](const Vector& x) {
    const double level = trace(x, nullptr).value();
    return std::isfinite(level) ? ""
                                : join({"the log density is ", level, " at the initial point"});
  };
  return checked_start(options.initial.for_chain(0), dimension, rng, fault);
}

/// Auto for a target of `autodiff`.
template <class Node = int>
Problem autodiff_problem(const Trace& trace, Index dimension, const Auto& settings,
                         std::function<std::string(Index)> names, const Options& options) {
  using D = std::enable_if_t<std::is_integral_v<Node>, Dense>;
  const auto traced =
      std::make_shared<const Traced<Node>>(trace, trial_point(trace, dimension, options));
  const Preconditioner<D>* const none = nullptr;
  std::vector<Contender<D>> contenders =
      auto_sampler<D, Derivatives::laplacian>(settings, none).contenders;
  const std::vector<Contender<D>> retrying = RetryingMover<D>::contenders(settings.max_length);
  std::copy(retrying.begin(), retrying.end(), contenders.begin());
  const auto exact_chain = [contenders, target = Evaluator<D>(TracedTarget<D, Node>{traced})](
                               const Options& own) -> std::unique_ptr<Chain> {
    using Sigma = typename TargetChain<D>::Sigma;
    return std::make_unique<TargetChain<D>>(
        target, contenders, own.adapt_preconditioner ? Sigma::learned : Sigma::identity, own);
  };
  return searching_problem<Node>(
      {Evaluator<Diagonal>(TracedTarget<Diagonal, Node>{traced}).up_to_gradient(),
       /*cost_is_known=*/true, settings.max_length, std::move(names), exact_chain},
      options);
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
