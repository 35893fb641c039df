#include "support/support.hpp"

namespace support {
namespace {

detail::ChangeOfVariables some_rules() {
  return {{{.coordinate = 2, .skewing = {0.3, 0.8, 1.4, -0.6}, .curves = {{3, 0.4, -0.2}}},
           {0, 0.5, {{2, 0.1, 0.7, 0.9, -0.3}}, {{3, -0.2, 0.8}}},
           {1,
            -1,
            {{0, 0, 1, -0.4}, {2, 0.2, 2, 0, 0.5}},
            {},
            {-0.1, 1.5, 0.7, 0.2},
            {{0, 0.3, 0.1}}}}};
}

TEST_CASE("a change of variables has the inverse, Jacobian and gradient that it claims",
          "[models]") {
  const detail::ChangeOfVariables change = some_rules();
  std::vector<detail::ChangeOfVariables::Step> steps;
  Vector x;
  const Vector weights = vector({1, -2, 0.5, 3});
  const auto log_density = [&](const Vector& y) {
    const double log_jacobian = change.to_model(y, x, steps);
    return log_jacobian + detail::dot(weights, x);
  };
  Rng rng(1);
  for (int trial = 0; trial < 20; ++trial) {
    const Vector y = normals(4, rng);
    constexpr double step = 1e-5;
    Vector slopes(4);
    double log_determinant = 0;  // the map is triangular
    for (Index i = 0; i < 4; ++i) {
      const double ahead = log_density(detail::plus_scaled(y, step, detail::unit_vector(4, i))),
                   far = x[i];
      slopes[i] = (ahead - log_density(detail::plus_scaled(y, -step, detail::unit_vector(4, i)))) /
                  (2 * step);
      log_determinant += std::log((far - x[i]) / (2 * step));
    }
    expect_near(change.to_model(y, x, steps), log_determinant, 1e-8);
    expect_near(relative_error(change.from_model(x), y), 0, 1e-12);
    Vector gradient = weights;
    change.pull_back(x, steps, gradient);
    expect_near(relative_error(gradient, slopes), 0, 1e-7);
  }
}

TEST_CASE("stored rules that name no coordinate are refused", "[models]") {
  detail::Archive written;
  some_rules().transfer(written, 4);
  const auto read = [&](Index dimension) {
    detail::Archive stored(std::string_view(written.bytes()));
    detail::ChangeOfVariables change;
    change.transfer(stored, dimension);
    return change.from_model(vector({1, 2, 3, 4}));
  };
  expect(relative_error(read(4), some_rules().from_model(vector({1, 2, 3, 4}))) == 0);
  expect_error([&] { read(3); }, "damaged");
}

}  // namespace
}  // namespace support
