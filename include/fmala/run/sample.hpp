#pragma once

#include "fmala/run/chains/chain_group.hpp"
#include "fmala/run/chains/instantiations.hpp"
#include "fmala/run/chains/problems.hpp"
#include "fmala/run/fit.hpp"

namespace fmala {
namespace detail {

/// A template only so that fmala::compiled can build it once.
template <class = void>
Fit run(Problem problem, const Options& options) {
  Job job(std::move(problem), options);
  std::atomic<bool> aborted = false;
  Stages stages(job);
  std::vector<ChainRecord> records;
  {
    ChainGroup group(job);
    do {
      group.run(stages.draws(), aborted, options.progress);
    } while (stages.go_on(group.records()));
    records = group.finish();
  }
  constexpr Index large = 100'000;  // unknowns; a smaller chain leaves little
  if (job.problem.dimension > large) return_freed_memory();
  return {std::move(job), std::move(records), std::move(stages)};
}

#ifdef FMALA_COMPILED
FMALA_INSTANTIATE_COMMON(extern)
FMALA_INSTANTIATE_SEARCH(extern)
FMALA_INSTANTIATE_AUTODIFF(extern)
FMALA_INSTANTIATE_FOR(extern, Diagonal)
FMALA_INSTANTIATE_FOR(extern, Banded<1>)
FMALA_INSTANTIATE_FOR(extern, Banded<2>)
FMALA_INSTANTIATE_FOR(extern, Sparse)
FMALA_INSTANTIATE_FOR(extern, Dense)
#endif

}  // namespace detail

/// Finds starting points, adapts, and draws from a target or a `hierarchical` model. Chains share
/// the target across threads, so its members must be safe to call concurrently.
template <class Model, class P>
requires(!std::is_same_v<P, Options>) Fit
    sample(const Model& model, const P& proposal, const Options& options = {}) {
  return detail::run(detail::make_problem(model, proposal, options), options);
}

/// The same with `Auto`.
template <class Model>
requires(!Kernel<Model>) Fit sample(const Model& model, const Options& options = {}) {
  return sample(model, Auto{}, options);
}

/// With a fixed preconditioner, from `precision` or `covariance`.
template <class T, class P, class Q>
Fit sample(const T& target, const P& proposal, const Options& options,
           const Preconditioner<Q>& sigma) {
  return detail::run(detail::make_problem(target, proposal, options, &sigma), options);
}

/// Runs a copy of a kernel as it is for each chain, from Options::initial, and adapts nothing: a
/// Mixture, an Unadjusted, or your own block updates. The kernel also needs `dimension()`.
template <Kernel K>
Fit sample(const K& kernel, const Options& options) {
  return detail::run(detail::make_problem(kernel, options), options);
}

}  // namespace fmala
