#include "support/drift.hpp"

namespace support {
namespace {

/// Logs of exponential variables, of which the sampler may be told another shape.
struct LogGamma {
  using Hessian = Diagonal;
  static constexpr Index d = 3;
  const double* tilt;

  static Index dimension() { return d; }

  void evaluate(const Vector& x, Derivatives needs, const Hessian& sigma,
                Evaluation<Hessian>& out) const {
    out.log_density = 0;
    for (Index i = 0; i < d; ++i) {
      const double e = std::exp(x[i]);
      out.log_density += (1 + *tilt) * x[i] - e;
      if (needs >= Derivatives::gradient) out.gradient[i] = 1 + *tilt - e;
      if (needs >= Derivatives::hessian) out.hessian(i, i) = -e;
      if (needs >= Derivatives::laplacian) out.laplacian[i] = -sigma(i, i) * e;
    }
  }
};

template <class P>
void expect_invariance_of_orbits(const NoUTurn<P>& sampler) {
  double tilt = 0;
  const LogGamma target{&tilt};
  const Options options{.warmup = 0};
  const detail::Problem problem = detail::make_problem(target, sampler, options);
  const detail::Plan plan = problem.make_plan();
  const detail::BlockUpdate update = plan.blocks[0]();
  const auto features = [](const Vector& x) {
    return vector({x[0], std::exp(x[1]), square(x[2])});
  };
  expect_invariance(tilt, [&](Rng& rng) {
    detail::State state{Vector(LogGamma::d)};
    for (Index i = 0; i < LogGamma::d; ++i)
      state.position[i] = std::log(-std::log(1 - uniform(rng)));
    const Vector before = features(state.position);
    update.block->enter(state);
    update.moves[0]->step(nullptr, rng);
    update.block->leave(state);
    return detail::plus_scaled(features(state.position), -1, before);
  });
}

TEST_CASE("no-U-turn trajectories of any scheme keep the posterior", "[run][slow]") {
  expect_invariance_of_orbits(NoUTurn<Mala>{});
  expect_invariance_of_orbits(NoUTurn<GaussianMatched<Mala>>{.max_length = 3});
  expect_invariance_of_orbits(NoUTurn<Mala>{.step_size = 0.8});
  expect_invariance_of_orbits(NoUTurn<Fmala>{.step_size = 0.8});
}

TEST_CASE("fMALA's no-U-turn trajectories take fewer steps than MALA's in high dimension",
          "[run][slow]") {
  const models::Gaussian target(5000);
  const Options options{
      .chains = 1, .warmup = 300, .draws = 300, .keep = {0}, .derived = {mean_power(2)}};
  const Fit low = sample(target, NoUTurn<Mala>{}, options),
            high = sample(target, NoUTurn<Fmala>{}, options);
  expect_text(high.sampler(), "fMALA no-U-turn trajectories");
  expect(high.tuning(0).length < 0.7 * low.tuning(0).length);
  for (const Fit* fit : {&low, &high}) expect_near(z_score(*fit, fit->names()[1], 1), 0, 4);
}

TEST_CASE("a no-U-turn run resumes to the same draws", "[run]") {
  const models::Gaussian target(5);
  const Folder folder;
  Options options{.chains = 1, .warmup = 50, .draws = 10};
  const Fit whole = sample(target, NoUTurn<Fmala>{}, options);
  options.checkpoints = {.folder = folder.path, .resume = true};
  options.draws = 4;
  sample(target, NoUTurn<Fmala>{}, options);
  options.draws = 10;
  expect(same_draws(sample(target, NoUTurn<Fmala>{}, options), whole));
}

}  // namespace
}  // namespace support
