#include "support/mixing.hpp"

namespace support {
namespace {

/// The mean squares of the first two coordinates are known. Returns the worst error over the seeds,
/// in Monte Carlo errors.
double check_mixing(const char* name, Index dimension, const Density& density,
                    std::array<double, 2> squares, Options options = {}) {
  options.derived = {{"first", [](const Vector& x) { return x[0] * x[0]; }},
                     {"second", [](const Vector& x) { return x[1] * x[1]; }}};
  double worst = 0;
  for (options.seed = 1; options.seed <= seeds(3); ++options.seed) {
    const Fit fit = sample(autodiff(dimension, density), options);
    const Summary summary = fit.summary();
    INFO(name << ", seed " << options.seed << '\n' << summary);
    expect(mixes(summary));
    worst = largest({worst, z_score(fit, "first", squares[0]), z_score(fit, "second", squares[1])});
  }
  return worst;
}

TEST_CASE("curved and heavy-tailed densities mix by default, and have their moments",
          "[posteriors]") {
  const Density banana = [](const VarVector& x) {
    return -square(x[0]) / 200 - square(x[1] + 0.03 * (square(x[0]) - 100)) / 2;
  };
  const Density rosenbrock = [](const VarVector& x) {
    return -square(x[0]) / 2 - 10 * square(x[1] - square(x[0]));
  };
  const Density ring = [](const VarVector& x) {
    return -12.5 * square(sqrt(square(x[0]) + square(x[1])) - 5);
  };
  const Density students = [](const VarVector& x) { return lpdf::student_t(x, 7, 0, 1); };
  const Density joint_student = [](const VarVector& x) {
    return -8.5 * log1p(x.squaredNorm() / 7);
  };
  expect_near(check_mixing("banana", 2, banana, {100, 19}), 0, 4);
  expect_near(check_mixing("Rosenbrock", 2, rosenbrock, {1, 3.05}), 0, 4);
  expect_near(check_mixing("ring", 2, ring, {12.56, 12.56}), 0, 4);
  expect_near(check_mixing("independent t", 10, students, {1.4, 1.4}), 0, 4);
  expect_near(check_mixing("joint t", 10, joint_student, {1.4, 1.4}), 0, 4);
  expect(check_mixing("a banana a tenth too wide", 2, banana, {121, 19}) > 8);
}

TEST_CASE("more funnels than can be hyperparameters mix by default", "[posteriors]") {
  // Each log variance is N(0, 1.5^2), and has one effect.
  const Density pairs = [](const VarVector& x) {
    Var total = 0;
    for (Index i = 0; i < x.size(); i += 2)
      total -= square(x[i]) / 4.5 + x[i] / 2 + square(x[i + 1]) * exp(-x[i]) / 2;
    return total;
  };
  expect_near(check_mixing("twenty funnels", 40, pairs, {2.25, std::exp(1.125)}, {.draws = 4000}),
              0, 4);
}

}  // namespace
}  // namespace support
