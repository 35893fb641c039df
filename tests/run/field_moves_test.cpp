#include "support/drift.hpp"

namespace support {
namespace {

/// y_i ~ Bernoulli(logistic(x_i)), x_i ~ N(mu, sigma^2), with mu and log sigma standard normal.
struct BinaryField {
  using Hessian = Diagonal;
  static constexpr Index n = 6;
  double mu, log_sigma;
  const Vector* y;
  const double* tilt;

  static Index dimension() { return n; }

  void evaluate(const Vector& x, Derivatives needs, const Hessian& sigma,
                Evaluation<Hessian>& out) const {
    const double p = std::exp(-2 * log_sigma);
    out.log_density = *tilt * (mu + log_sigma) - (mu * mu + square(log_sigma)) / 2 - n * log_sigma;
    for (Index i = 0; i < n; ++i) {
      const double chance = logistic(x[i]), variance = chance * (1 - chance),
                   pull = (*y)[i] + *tilt;
      out.log_density += pull * x[i] - softplus(x[i]) - p * square(x[i] - mu) / 2;
      if (needs >= Derivatives::gradient) out.gradient[i] = pull - chance - p * (x[i] - mu);
      if (needs >= Derivatives::hessian) out.hessian(i, i) = -variance - p;
      if (needs >= Derivatives::laplacian)
        out.laplacian[i] = sigma(i, i) * variance * (2 * chance - 1);
    }
  }
};

/// Each move of the plan is tuned on one data set, and then tried alone on others.
template <class P>
void expect_invariance_of_field_moves(const P& proposal, std::vector<std::string> moves) {
  Vector y = vector({0, 1, 1, 0, 1, 1});
  double tilt = 0;
  const auto model =
      hierarchical(Parameters().real("mu").real("log_sigma"), [&](const Vector& theta) {
        return BinaryField{theta[0], theta[1], &y, &tilt};
      });
  const Options options{.warmup = 300, .moves = std::move(moves)};
  const detail::Problem problem = detail::make_problem(model, proposal, options);
  const detail::Plan plan = problem.make_plan();
  const detail::BlockUpdate update = plan.blocks[0]();
  Rng other(3);
  update.block->start({}, /*search=*/true, other);
  for (const auto& move : update.moves) move->start(/*search=*/true, other);
  for (detail::WarmUp stage{0, detail::Schedule(300)}; stage.step < 300; ++stage.step) {
    for (const auto& move : update.moves) move->step(&stage, other);
    update.block->adapt(stage, other);
    for (const auto& move : update.moves) move->adapt(stage);
  }
  const auto features = [](const Vector& at) {
    const double z = (at[2] - at[0]) / std::exp(at[1]);
    return vector({at[0], at[1], z, square(at[0]), square(at[1]), z * z});
  };
  for (std::size_t k = 0; k < update.moves.size(); ++k) {
    INFO(plan.moves[k].name);
    expect_invariance(tilt, [&](Rng& rng) {
      detail::State state{normals(2 + BinaryField::n, rng)};
      Vector& at = state.position;
      for (Index i = 0; i < BinaryField::n; ++i)
        y[i] = uniform(rng) < logistic(at[2 + i] = at[0] + std::exp(at[1]) * at[2 + i]) ? 1 : 0;
      const Vector before = features(at);
      update.block->enter(state);
      update.moves[k]->step(nullptr, rng);
      update.block->leave(state);
      const bool keeps_density = std::abs(state.log_density - problem.log_density(at)) < 1e-9;
      return detail::plus_scaled(features(at), keeps_density ? -1 : nan, before);
    });
  }
}

TEST_CASE("each move of a field and its hyperparameters keeps the posterior", "[run][slow]") {
  expect_invariance_of_field_moves(Auto{}, {"centred", "carrying", "trajectory"});
  expect_invariance_of_field_moves(Fmala{}, {"carrying", "trajectory"});
}

}  // namespace
}  // namespace support
