// One make_problem for each way to call `sample`. The arguments must outlive the Problem.
#pragma once

#include "fmala/run/chains/problem.hpp"
#include "fmala/run/moves/user_kernel.hpp"
#include "fmala/run/plan/autodiff.hpp"
#include "fmala/run/plan/search.hpp"

namespace fmala::detail {

inline Origin origin_of(const Options& options) {
  return {options.checkpoints.resume ? options.checkpoints.folder : "", options.chains};
}

/// A `hierarchical` model or a latent Gaussian one.
template <class Model>
concept HasField = requires(const Model& model, const Vector& theta) {
  { model.conditional(theta) } -> std::same_as<Conditional<HessianOf<typename Model::Field>>>;
};

inline Problem problem_with(const Sampler& sampler, const Options& options,
                            std::function<Plan()> make_plan) {
  Problem problem;
  problem.sampler = sampler.name;
  problem.settings = sampler.settings(options);
  problem.make_plan = std::move(make_plan);
  return problem;
}

/// `given` is null, or points to a Preconditioner.
template <Derivatives Available, class H, class P, class Given>
Problem target_problem(const Evaluator<H>& target, const P& proposal, const Options& options,
                       Given given) {
  std::conditional_t<std::is_null_pointer_v<Given>, const Preconditioner<H>*, Given> sigma = given;
  const Sampler sampler = make_sampler<H, Available>(proposal, sigma);
  return problem_with(sampler, options,
                      [=, &options] { return plan_for_target(target, sampler, options); });
}

/// The coordinates have the names that the target reports, if there is one for each.
template <class T>
Problem searching_problem(const T& target, Evaluator<Diagonal> gradient, bool cost_is_known,
                          const Auto& settings, const Options& options) {
  const auto name_of_coordinate = [&](Index i) {
    if constexpr (requires { std::vector<std::string>(target.names()); }) {
      const std::vector<std::string> names = target.names();
      if (count(names) == static_cast<Index>(target.dimension())) return names[i];
    }
    return join({"x[", i + 1, "]"});
  };
  const auto model = std::make_shared<const Searchable>(
      Searchable{std::move(gradient), cost_is_known, name_of_coordinate});
  const Sampler sampler = gradient_sampler(settings);
  return problem_with(sampler, options, [=, &options] {
    return plan_by_search<std::enable_if_t<Target<T>, int>>(*model, sampler, options);
  });
}

template <class T, class P, class Given>
Problem problem_for(const T& target, const P& proposal, const Options& options, Given given) {
  constexpr bool chooses = std::is_same_v<P, Auto> && std::is_null_pointer_v<Given>;
  if constexpr (FromAutodiff<T>) {
    using Node = std::enable_if_t<FromAutodiff<T>, int>;
    constexpr Derivatives exact = Derivatives::laplacian;
    validate(options);
    const Trace trace = [&target](const Vector& x, Tape* tape) { return target.trace(x, tape); };
    if constexpr (chooses) {
      return searching_problem(target, traced_gradient<Node>(trace, target.dimension(), options),
                               /*cost_is_known=*/true, proposal, options);
    } else {
      const AutodiffTargets<Node> own(trace, target.dimension(),
                                      std::is_same_v<P, Auto> ? exact : least_needs<P>, options);
      return own.dense ? target_problem<exact>(*own.dense, proposal, options, given)
                       : target_problem<exact>(own.sparse.value(), proposal, options, given);
    }
  } else if constexpr (chooses && std::is_same_v<HessianOf<T>, Diagonal> &&
                       available<T> == Derivatives::gradient) {
    constexpr bool cost_is_known = requires { target.evaluation_cost(Derivatives::gradient); };
    return searching_problem(target, Evaluator<Diagonal>(target), cost_is_known, proposal, options);
  } else {
    return target_problem<available<T>>(Evaluator<HessianOf<T>>(target), proposal, options, given);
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

/// For a regression that is sampled as a plain density.
template <class P>
Plan plan_for_whole(Evaluator<Diagonal> density, const P& proposal, const Options& options) {
  if constexpr (std::is_same_v<P, Auto>) {
    const auto model = std::make_shared<const Searchable>(
        Searchable{std::move(density), /*cost_is_known=*/true, [](Index i) {
                     return join({"unknown ", i + 1});
                   }});
    Plan plan = plan_by_search<std::enable_if_t<std::is_same_v<P, Auto>, int>>(
        *model, gradient_sampler(proposal), options);
    plan.owned = model;
    return plan;
  } else {
    throw BadOption("", {"a model with a monotonic effect or a horseshoe has no Hessian, so it "
                         "takes no sampler by name",
                         "use the default one"});
  }
}

/// A regression, unlike a `hierarchical` model, has further offers and says more of itself.
template <HasField Model, class P>
Problem field_problem(const Model& model, const P& proposal, const Options& options) {
  using H = HessianOf<typename Model::Field>;
  constexpr Derivatives has = available<typename Model::Field>;
  constexpr bool is_regression = requires { model.offer(); };
  const Index k = model.parameters().dimension();
  const Sampler sampler =
      make_sampler<H, has>(proposal, static_cast<const Preconditioner<H>*>(nullptr));
  Problem problem = problem_with(sampler, options, [=, &model, &options] {
    const auto make_factory = [&model](Placement& /*placement*/) {
      return [&model](const Vector& theta) { return model.conditional(theta); };
    };
    LatentOffer<H> field{make_factory, k, model.dimension() - k, options.check_derivatives};
    if constexpr (is_regression) {
      const bool wants_whole =
          std::is_same_v<P, Auto> && options.moves == std::vector<std::string>{"no-u-turn"};
      if (auto whole = model.whole_density(wants_whole))
        return plan_for_whole(std::move(*whole), proposal, options);
      if (k == 0) {
        Plan plan = plan_for_target(model.conditional(Vector()).field, sampler, options);
        const auto offer = model.offer();
        plan.draw_work = cost_of_draw(offer.parameters, field.unknowns, offer.rows);
        return plan;
      }
      field.scale = model.sampled_scale().value_or(SampledScale());
      if constexpr (std::is_same_v<P, Auto>)
        return plan_for_regression(model.offer(), field, sampler, options);
    }
    return plan_for_latent(field, sampler, options);
  });
  describe_values(model, problem);
  problem.log_density = [&model, k](const Vector& position) {
    const Conditional<H> given = model.conditional(slice(position, 0, k));
    return given.field.log_density(slice(position, k, position.size() - k)) + given.log_jacobian;
  };
  problem.origin = origin_of(options);
  if constexpr (is_regression) model.complete(problem);
  return problem;
}

template <HasField Model, class P>
Problem make_problem(const Model& model, const P& proposal, const Options& options) {
  Problem problem;
  if constexpr (require_target<typename Model::Field,
                               std::max(least_needs<P>, Derivatives::hessian)>()) {
    if constexpr (requires { model.as_begun(Origin()); }) {
      const auto own = std::make_shared<const decltype(model.as_begun(Origin()))>(
          model.as_begun(origin_of(options)));
      problem = field_problem(*own, proposal, options);
      problem.owned_model = own;
    } else {
      problem = field_problem(model, proposal, options);
    }
  }
  return problem;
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
  problem.make_plan = [&kernel, &options] {
    Plan plan;
    Wishes(options, {"kernel"})
        .add(plan, {"kernel", "a step of " + name_of(kernel), "it was given"});
    plan.before_start = [d = kernel.dimension()](Vector& x, bool /*search*/, Rng& /*rng*/) {
      if (x.size() != d)
        fail({"fmala::sample: a kernel starts from Options::initial, which has size ", x.size(),
              " and must have size ", d});
      return false;
    };
    plan.blocks.emplace_back([&kernel] {
      auto block = std::make_unique<KernelBlock<K>>(kernel);
      std::vector<std::unique_ptr<Move>> moves;
      moves.push_back(std::make_unique<KernelMove<K>>(*block));
      return BlockUpdate{std::move(block), std::move(moves)};
    });
    return plan;
  };
  return problem;
}

}  // namespace fmala::detail
