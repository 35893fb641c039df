#pragma once

#include "fmala/proposals/fmala.hpp"
#include "fmala/proposals/mala.hpp"
#include "fmala/proposals/rwm.hpp"
#include "fmala/run/auto.hpp"
#include "fmala/run/chains/hierarchical_chain.hpp"
#include "fmala/run/chains/target_chain.hpp"

namespace fmala::detail {

/// A proposal, or all that Auto may choose, with their types erased.
template <class H>
struct Sampler {
  std::string name;
  std::string settings;
  std::vector<Contender<H>> contenders;  // by the derivatives that they need
};

[[gnu::cold]] inline std::string describe_settings(const Scheme& scheme) {
  std::string text =
      scheme.step_size ? "step size " + number(*scheme.step_size) : "adapted step size";
  if (scheme.trajectories)
    text += scheme.length ? join({", length ", *scheme.length})
                          : join({", length at most ", scheme.max_length});
  return text;
}

template <class H, Derivatives Available, class Q>
[[gnu::cold]] Sampler<H> auto_sampler(const Auto& settings, const Preconditioner<Q>* given) {
  std::vector<Contender<H>> contenders;
  const auto both_forms = [&]<class P>(P /*base*/) {
    contenders.emplace_back(Trajectory<GaussianMatched<P>>{.max_length = settings.max_length},
                            given);
    add_unmatched(contenders, name_of(Trajectory<P>{}));
  };
  if constexpr (Available == Derivatives::none) contenders.emplace_back(Rwm{}, given);
  if constexpr (Available >= Derivatives::gradient) both_forms(Mala{});
  if constexpr (Available >= Derivatives::laplacian) both_forms(Fmala{});
  return {"auto", describe_settings(contenders[0].scheme), std::move(contenders)};
}

template <class H, Derivatives Available, class P, class Q>
[[gnu::cold]] Sampler<H> make_sampler(const P& proposal, const Preconditioner<Q>* given) {
  if constexpr (std::is_same_v<P, Auto>) {
    return auto_sampler<H, Available>(proposal, given);
  } else {
    Sampler<H> sampler;
    const Scheme& only = sampler.contenders.emplace_back(proposal, given).scheme;
    sampler.name = only.name;
    sampler.settings = describe_settings(only);
    return sampler;
  }
}

template <class P>
inline constexpr Derivatives least_needs = [] {
  static_assert(Proposal<P> || std::is_same_v<P, Auto>,
                "fmala::sample: the second argument must be fmala::Auto{} or a proposal, such as "
                "fmala::Fmala{}");
  if constexpr (Proposal<P>) return P::needs;
  return Derivatives::none;
}();

/// `given` describes the preconditioner, if there is one.
template <class H>
Problem target_problem(Evaluator<H> target, Sampler<H> sampler, const Options& options,
                       const std::string& given) {
  using Sigma = typename TargetChain<H>::Sigma;
  const Sigma sigma = !given.empty()                 ? Sigma::given
                      : options.adapt_preconditioner ? Sigma::learned
                                                     : Sigma::identity;
  Problem problem;
  problem.sampler = sampler.name;
  problem.settings = join({sampler.settings, sigma == Sigma::learned ? ", learned" : ", fixed",
                           " preconditioner", given});
  problem.make_chain = [target = std::move(target), contenders = std::move(sampler.contenders),
                        sigma, &options]() -> std::unique_ptr<Chain> {
    return std::make_unique<TargetChain<H>>(target, contenders, sigma, options);
  };
  return problem;
}

template <class H>
Problem hierarchical_problem(ConditionalFactory<H> factory, Index hyperparameters,
                             Sampler<H> sampler, const Options& options) {
  if (!options.adapt_preconditioner) {
    fail(
        {"fmala::sample: Options::adapt_preconditioner is false, but a hierarchical model's "
         "preconditioner must follow its hyperparameters"});
  }
  Problem problem;
  problem.sampler = sampler.name;
  problem.settings = sampler.settings + ", learned preconditioner";
  problem.make_chain = [factory = std::move(factory), hyperparameters, scale = problem.scale,
                        contenders = std::move(sampler.contenders),
                        &options]() -> std::unique_ptr<Chain> {
    return std::make_unique<HierarchicalChain<H>>(factory, hyperparameters, contenders, options,
                                                  *scale);
  };
  return problem;
}

}  // namespace fmala::detail
