#include "formula/comparison/pareto_smoothing.hpp"

#include "support/support.hpp"

namespace support {
namespace {

/// Of y = 2, which is normal about mu with an sd of 1, at exact draws of mu. Its prior is N(0, v).
fmala::formula::detail::LeftOut normal_row_left_out(double v) {
  Rng rng(1);
  Vector logs(4000);
  rng.fill_normal(logs);
  for (double& own : logs)
    own = fmala::lpdf::normal(2.0, 2 * v / (1 + v) + std::sqrt(v / (1 + v)) * own, 1.0);
  return fmala::formula::detail::leave_out_row({logs.data(), 4000});
}

TEST_CASE("a row that is left out has its prior predictive density", "[formula]") {
  const auto row = normal_row_left_out(0.1);
  expect_near(row.elpd, fmala::lpdf::normal(2.0, 0.0, std::sqrt(1.1)), 4 * row.mcse);
  expect(row.p > 20 * row.mcse && row.pareto_k < 0.5);  // so the row's own fit would fail the check
  expect(normal_row_left_out(100).pareto_k > 0.7);      // in theory, v / (1 + v)

  std::vector<double> weightless(100), impossible(100, -INFINITY);
  expect(fmala::formula::detail::leave_out_row(weightless).elpd == 0);
  expect(std::isinf(fmala::formula::detail::leave_out_row(impossible).pareto_k));
}

}  // namespace
}  // namespace support
