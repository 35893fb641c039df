// From the name of a sampler to its run on a density that has only a gradient.
#include "foreign/density.hpp"

#include "compiled/samplers.hpp"
#include "formula/hosts/sampler_statistics.hpp"

namespace fmala::foreign {
namespace {

constexpr Index search_budget = 2000;  // gradients, as for `autodiff`
/// For one step. With more, a short run would call the user's function a billion times.
constexpr Index most_gradients = 5000;

template <class Target>
Fit sample_with_hessian(const Target& target, const std::string& sampler, const Options& options) {
  if (sampler == "moma") return sample(target, Moma{}, options);
  if (sampler == "boma")
    return sample(target, Gboma{}, options);  // its default, and one kernel fewer to compile
  if (sampler == "gboma") return sample(target, Gboma::gaussian_exact(), options);
  return samplers::sample(target, sampler, options);
}

/// Differences of the gradient give the further derivatives, on the Hessian's pattern or on all its
/// entries, whichever takes fewer.
Fit sample_by_differences(const Density& density, const std::string& sampler,
                          const Options& options) {
  const Index d = density.dimension();
  const detail::Evaluator<Diagonal> gradient(density);
  Vector x = options.initial.for_chain(0);
  detail::require_point(x, d, "fmala::sample", "give another");
  if (const double level = density.log_density(x); !std::isfinite(level))
    detail::fail({"the log density is ", level, " at the initial point; give another"});
  Rng rng;
  const std::optional<SparsePattern> pattern =
      detail::PatternSearch<>(gradient, x, search_budget, rng).run();
  const Index colours = pattern ? detail::Colouring(Sparse(*pattern)).size() : d;
  const Index if_sparse = colours * (colours + 1), if_dense = 4 * d;
  if (std::min(if_sparse, if_dense) > most_gradients)
    detail::fail(
        {"the sampler ", sampler,
         " needs third derivatives, and this Hessian is so dense that each step would take ",
         std::min(if_sparse, if_dense), " gradients; use auto"});
  return pattern && if_sparse <= if_dense
             ? sample_with_hessian(finite_differences<Sparse>(density, *pattern), sampler, options)
             : sample_with_hessian(finite_differences<Dense>(density), sampler, options);
}

Fit sample_density(const Density& density, const std::string& sampler, const Options& options) {
  if (sampler == "auto") return sample(density, options);
  if (sampler == "rwm") return sample(density, Rwm{}, options);
  if (sampler == "mala") return sample(density, Mala{}, options);
  if (sampler == "mala-trajectory") return sample(density, Trajectory<Mala>{}, options);
  return sample_by_differences(density, sampler, options);
}

}  // namespace

std::vector<std::string> density_samplers() {
  return {"auto", "rwm",  "mala", "mala-trajectory", "fmala", "fmala-trajectory",
          "moma", "boma", "gboma"};
}

Index usual_draws(const std::string& sampler) {
  // A trajectory's draw is nearly independent of the last, and a single step's is far from it.
  constexpr Index of_trajectories = 2000, of_steps = 10'000;
  return sampler == "auto" || sampler.ends_with("trajectory") ? of_trajectories : of_steps;
}

formula::Result fit_density(const Density& density, const std::string& sampler,
                            const Options& options) {
  constexpr Index most_summarised = 20;
  formula::hosts::SamplerStatistics statistics;
  const Fit fit = sample_density(density, sampler, statistics.watching(options));
  if (fit.stopped()) throw formula::Stopped();
  const std::vector<std::string>& kept = fit.names();
  const std::vector first(kept.begin(),
                          kept.begin() + std::min<Index>(std::ssize(kept), most_summarised));
  formula::Result result(fit, formula::full_summary(fit, fit.summary(first)));
  result.sampler_statistics = statistics.of(fit);
  return result;
}

}  // namespace fmala::foreign
