#pragma once

#include "fmala/run/chains/kernel_chain.hpp"
#include "fmala/run/chains/searching_problems.hpp"
#include "fmala/run/compat/origin.hpp"

// One make_problem for each way to call `sample`. The arguments must outlive the Problem.
namespace fmala::detail {

/// A `hierarchical` model or a latent Gaussian one.
template <class Model>
concept HasField = requires(const Model& model, const Vector& theta) {
  { model.conditional(theta) } -> std::same_as<Conditional<HessianOf<typename Model::Field>>>;
};

template <class H, Derivatives Available, class P, class Q>
Problem erased_problem(Evaluator<H> target, const P& proposal, const Options& options,
                       const Preconditioner<Q>* given) {
  return target_problem(
      std::move(target), make_sampler<H, Available>(proposal, given), options,
      given != nullptr ? " of sum " + number(sum(all(given->precision().values())), 10) : "");
}

/// The preconditioner that is `given` for a Hessian of structure H, if there is one.
template <class H, class Given>
auto preconditioner_for(Given given) {
  if constexpr (std::is_null_pointer_v<Given>) {
    return static_cast<const Preconditioner<H>*>(nullptr);
  } else {
    return given;
  }
}

template <FromAutodiff T, class P, class Given>
Problem problem_for(const T& target, const P& proposal, const Options& options, Given given) {
  using Node = std::enable_if_t<FromAutodiff<T>, int>;
  validate(options);
  const Trace trace = [&target](const Vector& x, Tape* tape) { return target.trace(x, tape); };
  if constexpr (std::is_same_v<P, Auto> && std::is_null_pointer_v<Given>) {
    return autodiff_problem<Node>(trace, target.dimension(), proposal, coordinate_names(target),
                                  options);
  } else {
    constexpr Derivatives exact = Derivatives::laplacian;
    const AutodiffTargets<Node> targets(trace, target.dimension(),
                                        std::is_same_v<P, Auto> ? exact : least_needs<P>, options);
    if (targets.dense)
      return erased_problem<Dense, exact>(*targets.dense, proposal, options,
                                          preconditioner_for<Dense>(given));
    Problem problem = erased_problem<Sparse, exact>(*targets.sparse, proposal, options,
                                                    preconditioner_for<Sparse>(given));
    problem.settings += mark_of_sparse_autodiff;
    return problem;
  }
}

template <class T, class P, class Given>
Problem problem_for(const T& target, const P& proposal, const Options& options, Given given) {
  using H = HessianOf<T>;
  if constexpr (std::is_same_v<P, Auto> && std::is_null_pointer_v<Given> &&
                std::is_same_v<H, Diagonal> && available<T> == Derivatives::gradient) {
    constexpr bool cost_is_known = requires { target.evaluation_cost(Derivatives::gradient); };
    return searching_problem<std::enable_if_t<Target<T>, int>>(
        {Evaluator<H>(target), cost_is_known, proposal.max_length, coordinate_names(target)},
        options);
  } else {
    return erased_problem<H, available<T>>(Evaluator<H>(target), proposal, options,
                                           preconditioner_for<H>(given));
  }
}

/// `given` is null, or points to a Preconditioner.
template <class T, class P, class Given = std::nullptr_t>
requires(!HasField<T>) Problem make_problem(const T& target, const P& proposal,
                                            const Options& options, Given given = nullptr) {
  Problem problem;
  if constexpr (require_target<T, least_needs<P>>()) {
    problem = problem_for(target, proposal, options, given);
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
      problem.review = [&model](const Matrix& draws) { return model.review(draws); };
    }
    describe_values(model, problem);
  }
  return problem;
}

template <HasField Model, class P>
Problem make_problem(const Model& model, const P& proposal, const Options& options) {
  if constexpr (requires { model.with_earlier_defaults(); }) {
    const StoredRun stored(options.checkpoints.resume ? options.checkpoints.folder : "",
                           options.chains);
    std::string marks;
    const auto own =
        std::make_shared<decltype(model.with_earlier_defaults())>(model.as_stored(stored, marks));
    Problem problem = field_problem(*own, proposal, options);
    problem.owned_model = own;
    if (!stored.lacks(mark_of_current_sampling)) {
      const Auto* choosing = nullptr;
      if constexpr (std::is_same_v<P, Auto>) choosing = &proposal;
      own->prepare(problem, choosing, stored, options);
      problem.settings += mark_of_current_sampling;
    }
    problem.settings += marks;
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
