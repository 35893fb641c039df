// From the name of a sampler to its run on a density that has only a gradient.
#include "foreign/density.hpp"

#include "compiled/samplers.hpp"
#include "foreign/outcome.hpp"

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
  Rng rng;
  const Vector x = detail::first_point(gradient, options.initial.for_chain(0), rng);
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
  if (sampler == "auto" || sampler == "nuts") return sample_by_gradient(density, sampler, options);
  if (sampler == "rwm") return sample(density, Rwm{}, options);
  if (sampler == "mala") return sample(density, Mala{}, options);
  if (sampler == "mala-trajectory") return sample(density, Trajectory<Mala>{}, options);
  return sample_by_differences(density, sampler, options);
}

}  // namespace

std::vector<std::string> density_samplers() {
  return {"auto", "rwm",   "mala", "mala-trajectory", "fmala", "fmala-trajectory", "moma",
          "boma", "gboma", "nuts", "fmala-nuts"};
}

formula::Result fit_density(const Density& density, const std::string& sampler,
                            const Options& options) {
  return result_of(density, options,
                   [&](const Options& own) { return sample_density(density, sampler, own); });
}

}  // namespace fmala::foreign
