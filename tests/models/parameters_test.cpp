#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("constrained parameters are sampled with their Jacobians, on the natural scale",
          "[models]") {
  const auto parameters =
      Parameters().positive("rate").interval("p", 1, 3).ordered("cut", 2).interval("loss", -inf, 1);
  const auto target = autodiff(parameters, [](const VarVector& v) {
    return -v[0] - (square(v[2]) + square(v[3])) / 2 + v[4];
  });
  const Fit fit = sample(target, Fmala{}, {.chains = 2, .draws = 4000});
  const double gap = 1 / std::sqrt(std::numbers::pi);  // the mean of the larger of two normals
  for (const auto& [name, mean] :
       {std::pair{"rate", 1.0}, {"p", 2.0}, {"cut[1]", -gap}, {"cut[2]", gap}, {"loss", 0.0}})
    expect_near(z_score(fit, name, mean), 0, 4);

  const Vector natural = vector({2, 1.5, -1, 4, -3});
  expect_near(relative_error(parameters.constrain(parameters.unconstrain(natural)), natural), 0,
              1e-15);
  expect_error([&] { parameters.unconstrain(vector({2, 1.5, 4, -1, 0})); }, "cut[2] is -1");
  expect_error([&] { return parameters.real("p"); }, "'p' is used twice");
  expect_error([&] { return parameters.interval("q", 2, 2); }, "interval of 'q'");
}

}  // namespace
}  // namespace support
