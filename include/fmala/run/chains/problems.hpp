#pragma once

#include "fmala/proposals/fmala.hpp"
#include "fmala/proposals/mala.hpp"
#include "fmala/proposals/rwm.hpp"
#include "fmala/run/auto.hpp"
#include "fmala/run/chains/earlier_release.hpp"
#include "fmala/run/chains/hierarchical_chain.hpp"
#include "fmala/run/chains/kernel_chain.hpp"
#include "fmala/run/chains/target_chain.hpp"

// One make_problem for each way to call `sample`. The arguments must outlive the Problem.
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
    Contender<H>& plain = contenders.emplace_back(contenders.back());
    plain.scheme.name = name_of(Trajectory<P>{});
    plain.scheme.variance_factor = [](double /*h*/) { return 1.0; };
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
  problem.settings = sampler.settings + ", carrying move";
  problem.make_chain = [factory = std::move(factory), hyperparameters,
                        contenders = std::move(sampler.contenders),
                        &options]() -> std::unique_ptr<Chain> {
    return std::make_unique<HierarchicalChain<H>>(factory, hyperparameters, contenders, options);
  };
  return problem;
}

/// A `hierarchical` model or a latent Gaussian one.
template <class Model>
concept HasField = requires(const Model& model, const Vector& theta) {
  { model.conditional(theta) } -> std::same_as<Conditional<HessianOf<typename Model::Field>>>;
};

template <class T, class P, class Q = HessianOf<T>>
requires(!HasField<T>) Problem
    make_problem(const T& target, const P& proposal, const Options& options,
                 const Preconditioner<Q>* given = nullptr) {
  using H = HessianOf<T>;
  Problem problem;
  if constexpr (require_target<T, least_needs<P>>()) {
    problem = target_problem(
        Evaluator<H>(target), make_sampler<H, available<T>>(proposal, given), options,
        given != nullptr ? " of sum " + number(sum(all(given->precision().values())), 10) : "");
    describe_values(target, problem);
  }
  return problem;
}

template <HasField Model, class P>
Problem field_problem(const Model& model, const P& proposal, const Options& options) {
  using Field = typename Model::Field;
  using H = HessianOf<Field>;
  Problem problem;
  if constexpr (require_target<Field, std::max(least_needs<P>, Derivatives::hessian)>()) {
    const Preconditioner<H>* const none = nullptr;
    const Index k = model.parameters().dimension();
    Sampler<H> sampler = make_sampler<H, available<Field>>(proposal, none);
    if (k > 0) {
      problem = hierarchical_problem<H>(
          [&model](const Vector& theta) { return model.conditional(theta); }, k, sampler, options);
    }
    if constexpr (requires { model.parameter_count(); }) {
      if (k == 0) problem = target_problem(model.conditional(Vector()).field, sampler, options, "");
      problem.usually_kept = model.parameter_count();
      problem.review = [&model](const Matrix& draws) { return model.prior_conflicts(draws); };
    }
    describe_values(model, problem);
  }
  return problem;
}

template <HasField Model, class P>
Problem make_problem(const Model& model, const P& proposal, const Options& options) {
  if constexpr (requires { model.with_earlier_defaults(); }) {
    if (resumes_earlier_defaults(options)) {
      const auto earlier =
          std::make_shared<decltype(model.with_earlier_defaults())>(model.with_earlier_defaults());
      Problem problem = field_problem(*earlier, proposal, options);
      problem.owned_model = earlier;
      return problem;
    }
    Problem problem = field_problem(model, proposal, options);
    problem.settings += mark_of_current_defaults;
    return problem;
  } else {
    return field_problem(model, proposal, options);
  }
}

template <Kernel K>
Problem make_problem(const K& kernel) {
  Problem problem;
  describe_values(kernel, problem);
  problem.sampler = name_of(kernel);
  if constexpr (requires { kernel.step_size(); })
    problem.settings = "step size " + number(kernel.step_size());
  if constexpr (requires(const Vector& x) {
                  kernel.end_point(x, x);
                  kernel.length();
                })
    problem.settings += ", length " + number(kernel.length());
  problem.make_chain = [&kernel] { return std::make_unique<KernelChain<K>>(kernel); };
  return problem;
}

}  // namespace fmala::detail
