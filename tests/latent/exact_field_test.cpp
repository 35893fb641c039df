#include "support/latent.hpp"

namespace support {
namespace {

TEST_CASE("Matern's correlation has the values of t K_1(t)", "[latent]") {
  // t, and the value from the tables of K_1
  for (const auto& [t, value] : {std::pair{0.1, 0.98538447808706},
                                 {1, 0.60190723019723},
                                 {2, 0.27973176363304},
                                 {10, 1.8648773453826e-4},
                                 {0, 1},
                                 {1e3, 0}})
    expect_near(detail::MaternCorrelation(3)(std::log(3 * t / std::sqrt(8))), value, 1e-9);
}

TEST_CASE("an exact field's squares are those of its covariance's inverse", "[latent]") {
  const Vector x = tabulate(40, [](double i) { return 7 + std::sin(std::fmod(i, 30)); }),
               y = tabulate(40, [](double i) { return std::cos(3 * std::fmod(i, 30)); });
  const detail::ExactField field(x, y);
  expect(field.nodes() == 30 && field.zone_of(x[33], y[33]) == detail::FieldMesh::Zone::fine &&
         field.zone_of(7, 0) == detail::FieldMesh::Zone::coarse);
  const detail::Part part = field.part(1);
  std::vector<double> weights(part.weights);
  for (const double range : {0.01, 0.5, 4.0}) {
    const double sd = 1.7,
                 log_determinant = part.weigh(std::array{sd, range}.data(), weights.data());
    Dense covariance(30);
    for (Index i = 0; i < 30; ++i) {
      for (Index j = 0; j <= i; ++j) {
        const auto [a, b] = field.sites()[i];
        const auto [c, d] = field.sites()[j];
        covariance(i, j) = covariance(j, i) =
            sd * sd *
            (i == j ? 1 + 1e-8
                    : detail::MaternCorrelation(range)(std::log(std::hypot(a - c, b - d))));
      }
    }
    const Preconditioner inverse(covariance);
    const Vector v = tabulate(30, [](double i) { return std::sin(i * i); });
    double squares = 0;
    for (Index r = 0; r < part.contrasts.size(); ++r)
      squares += weights[part.weight_of[r]] * std::pow(part.contrasts.apply(r, v.data()), 2);
    expect_near(squares / v.dot(inverse.covariance_times(v)), 1, 1e-6);
    expect_near(log_determinant, -inverse.log_det_precision(), 1e-5);
  }
}

}  // namespace
}  // namespace support
