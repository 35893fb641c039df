#pragma once

#include "fmala/run/chains/hierarchical_chain.hpp"
#include "fmala/run/chains/kernel_chain.hpp"
#include "fmala/run/chains/target_chain.hpp"

// One make_problem for each way to call `sample`. The arguments must outlive the Problem.
namespace fmala::detail {

template <class P, class H, class Q>
[[gnu::cold]] Problem target_problem(Evaluator<H> target, const P& proposal, const Options& options,
                                     const Preconditioner<Q>* given) {
  const bool learn = given == nullptr && options.adapt_preconditioner;
  Problem problem;
  problem.sampler = name_of(proposal);
  problem.settings = describe_step_size(proposal) +
                     (learn ? ", learned preconditioner" : ", fixed preconditioner");
  if (given != nullptr)
    problem.settings += " of sum " + number(sum(all(given->precision().values())), 10);
  problem.make_chain = [target = std::move(target), &proposal, &options, given,
                        learn]() -> std::unique_ptr<Chain> {
    if constexpr (std::is_same_v<H, Q>) {
      if (given == nullptr) {
        return std::make_unique<TargetChain<P, H, Q>>(
            target, proposal, Preconditioner<H>(identity_like(zero_hessian(target))), learn,
            options);
      }
    }
    return std::make_unique<TargetChain<P, H, Q>>(target, proposal, *given, false, options);
  };
  return problem;
}

template <class T, class P, class Q = HessianOf<T>>
Problem make_problem(const T& target, const P& proposal, const Options& options,
                     const Preconditioner<Q>* given = nullptr) {
  static_assert(Proposal<P>,
                "fmala::sample: the second argument must be a proposal, such as fmala::Fmala{}");
  Problem problem;
  if constexpr (require_target<T, P::needs>()) {
    problem = target_problem(Evaluator<HessianOf<T>>(target), proposal, options, given);
    describe_values(target, problem);
  }
  return problem;
}

template <class MakeField, class P>
Problem make_problem(const Hierarchical<MakeField>& model, const P& proposal,
                     const Options& options) {
  using Field = typename Hierarchical<MakeField>::Field;
  using H = HessianOf<Field>;
  Problem problem;
  if constexpr (require_target<Field, std::max(P::needs, Derivatives::hessian)>()) {
    if (!options.adapt_preconditioner) {
      fail(
          {"fmala::sample: Options::adapt_preconditioner is false, but a hierarchical model's "
           "preconditioner must follow its hyperparameters"});
    }
    describe_values(model, problem);
    problem.sampler = name_of(proposal);
    problem.settings = describe_step_size(proposal) + ", carrying move";
    ConditionalFactory<H> factory = [&model](const Vector& theta) {
      return model.conditional(theta);
    };
    problem.make_chain = [factory = std::move(factory), k = model.parameters().dimension(),
                          &proposal, &options] {
      return std::make_unique<HierarchicalChain<P, H>>(factory, k, proposal, options);
    };
  }
  return problem;
}

template <Kernel K>
Problem make_problem(const K& kernel) {
  Problem problem;
  describe_values(kernel, problem);
  problem.sampler = name_of(kernel);
  if constexpr (requires { kernel.step_size(); })
    problem.settings = "step size " + number(kernel.step_size());
  problem.make_chain = [&kernel] { return std::make_unique<KernelChain<K>>(kernel); };
  return problem;
}

}  // namespace fmala::detail
