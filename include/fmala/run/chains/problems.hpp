#pragma once

#include "fmala/run/chains/kernel_chain.hpp"
#include "fmala/run/chains/searching_problems.hpp"
#include "fmala/run/compat/origin.hpp"

// One make_problem for each way to call `sample`. The arguments must outlive the Problem.
namespace fmala::detail {

inline Origin origin_of(const Options& options) {
  return {options.checkpoints.resume ? options.checkpoints.folder : "", options.chains};
}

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
    return erased_problem<Sparse, exact>(*targets.sparse, proposal, options,
                                         preconditioner_for<Sparse>(given));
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
    problem.log_density = [&target](const Vector& x) {
      return Evaluator<HessianOf<T>>(target).log_density(x);
    };
    problem.origin = origin_of(options);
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
    problem.log_density = [&model, k](const Vector& position) {
      const Conditional<H> given = model.conditional(slice(position, 0, k));
      return given.field.log_density(slice(position, k, position.size() - k)) + given.log_jacobian;
    };
    problem.origin = origin_of(options);
  }
  return problem;
}

template <HasField Model, class P>
Problem make_problem(const Model& model, const P& proposal, const Options& options) {
  if constexpr (requires { model.with_earlier_defaults(); }) {
    const Origin origin = origin_of(options);
    const auto own = std::make_shared<decltype(model.as_begun(origin))>(model.as_begun(origin));
    Problem problem = field_problem(*own, proposal, options);
    problem.owned_model = own;
    if (origin.reports_rows_in_turns()) {
      const Auto* choosing = nullptr;
      if constexpr (std::is_same_v<P, Auto>) choosing = &proposal;
      own->prepare(problem, choosing, options);
    }
    return problem;
  } else {
    return field_problem(model, proposal, options);
  }
}

template <Kernel K>
Problem make_problem(const K& kernel, const Options& options) {
  Problem problem;
  problem.origin = origin_of(options);
  problem.log_density = [&kernel](const Vector& x) { return K(kernel).start(x).log_density(); };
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
