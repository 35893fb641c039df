#include "support/latent.hpp"

namespace support {
namespace {

/// Three tight clusters in a unit square.
std::array<Vector, 2> clustered(Index n) {
  return {tabulate(n, [](double i) { return std::fmod(i, 3) / 2 + 0.03 * std::sin(i * i); }),
          tabulate(n, [](double i) {
            return (std::fmod(i, 3) == 1 ? 1 : 0) + 0.03 * std::sin(2 * i * i);
          })};
}

TEST_CASE("a graded mesh is fine at its sites, and interpolates a plane exactly", "[latent]") {
  const auto [x, y] = clustered(600);
  const detail::GradedMesh mesh(x, y);
  // It may have 1500 cells, and a cell beside finer ones has a node at its centre too.
  expect(mesh.nodes() < 1500 * 3 / 2 && mesh.zone_of(0.5, 0.3) == detail::FieldMesh::Zone::coarse &&
         mesh.zone_of(99, 0) == detail::FieldMesh::Zone::outside);
  for (Index i = 0; i < x.size(); ++i)
    expect(mesh.zone_of(x[i], y[i]) == detail::FieldMesh::Zone::fine);
  std::vector<double> plane;
  for (const std::string& label : mesh.labels())
    plane.push_back(1 + 2 * std::stod(label) - 3 * std::stod(label.substr(label.find(',') + 1)));
  Rng rng(1);
  for (int k = 0; k < 2000; ++k) {
    const double a = 2 * uniform(rng) - 0.5, b = 2 * uniform(rng) - 0.5;
    double total = 0;
    for (const auto& [node, weight] : mesh.at(a, b))
      total += weight >= -1e-12 ? weight * plane[node] : nan;
    expect_near(total, 1 + 2 * a - 3 * b, 1e-8);
  }
}

TEST_CASE("a log determinant is interpolated to within rounding", "[latent]") {
  const auto exact = [](double u) {
    return std::log(std::exp(u) + 1) + std::log(std::exp(u) + 0.03);
  };
  int calls = 0;
  const detail::Interpolated cheap([&](double u) { return ++calls, exact(u); });
  for (int k = -599; k < 600; ++k) expect_near(cheap(k / 200.0), exact(k / 200.0), 1e-12);
  expect(calls == 48);
}

TEST_CASE("on a graded mesh the sites have Matern's covariances", "[latent]") {
  const auto [x, y] = clustered(600);
  const detail::GradedMesh mesh(x, y);
  const detail::Part part = mesh.part(1);
  std::vector<double> weights(3);
  std::vector<Edge> edges;
  const auto for_products = [&](const auto& visit) {
    for (Index r = 0; r < part.contrasts.size(); ++r) {
      for (const auto& a : part.contrasts[r]) {
        for (const auto& b : part.contrasts[r]) {
          if (a.column >= b.column)
            visit(a.column, b.column, weights[part.weight_of[r]] * a.value * b.value);
        }
      }
    }
  };
  for_products([&](Index i, Index j, double /*value*/) {
    if (i != j) edges.emplace_back(i, j);
  });
  for (const double range : {0.06, 0.3, 1.5}) {
    const double log_determinant = part.weigh(std::array{1.0, range}.data(), weights.data());
    Sparse precision{SparsePattern(part.size, edges)};
    for_products([&](Index i, Index j, double value) { precision(i, j) += value; });
    const Preconditioner sigma(precision);
    double log_areas = 0;
    for (Index i = 0; i < part.size; ++i) log_areas += 2 * std::log(part.contrasts[i][0].value);
    expect_near(log_determinant - log_areas, sigma.log_det_precision(), 1e-4);
    Vector first = detail::filled(part.size);
    for (const auto& [node, weight] : mesh.at(x[0], y[0])) first[node] += weight;
    const Vector covariances = sigma.covariance_times(first);
    for (Index i = 0; i < 60; ++i) {
      double found = 0;
      for (const auto& [node, weight] : mesh.at(x[i], y[i])) found += weight * covariances[node];
      // t K_1(t), from its integral
      const double t = std::sqrt(8) / range * std::hypot(x[i] - x[0], y[i] - y[0]);
      double exact = i == 0 ? 1 : 0;
      for (int k = 0; k < 400; ++k)
        exact +=
            t * 0.05 * std::cosh(0.05 * (k + 0.5)) * std::exp(-t * std::cosh(0.05 * (k + 0.5)));
      expect_near(found, exact, 0.1);  // as the manual says of the edge
    }
  }
}

}  // namespace
}  // namespace support
