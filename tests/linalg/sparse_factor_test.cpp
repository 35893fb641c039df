#ifdef __linux__
#include <sys/resource.h>
#endif

#include "support/support.hpp"

namespace support {
namespace {

std::vector<Edge> mesh(Index rows, Index columns, Index first = 0) {
  std::vector<Edge> pairs;
  for (Index i = 0; i < rows * columns; ++i) {
    if (i % columns > 0) pairs.emplace_back(first + i, first + i - 1);
    if (i >= columns) pairs.emplace_back(first + i, first + i - columns);
  }
  return pairs;
}

std::vector<Edge> random_pairs(Index d, Index n, Rng& rng) {
  std::vector<Edge> pairs;
  for (Index k = 0; k < n; ++k) {
    const auto i = static_cast<Index>(rng() % d);
    pairs.emplace_back(i, (i + 1 + static_cast<Index>(rng() % (d - 1))) % d);
  }
  return pairs;
}

void check_sparse_factor(Index d, const std::vector<Edge>& pairs) {
  INFO(d << " nodes and " << pairs.size() << " edges");
  Rng rng(5);
  Sparse q(SparsePattern(d, pairs));
  for (Index i = 0; i < d; ++i) q(i, i) = 0.1;
  for (const auto& [a, b] : pairs) {
    const double weight = uniform(rng) - 0.8;
    q(a, b) += weight;
    for (const Index i : {a, b}) q(i, i) += std::abs(weight);
  }
  const Preconditioner<Sparse> sigma(q);
  const Vector x = normals(d, rng);
  Vector back;
  multiply(q, sigma.covariance_times(x), back);
  expect_near(relative_error(back, x), 0, 1e-11);
  detail::Scratch scratch;
  const Vector draw = sigma.root_covariance_times(x);
  detail::simd::copy(d, sigma.uncolour(detail::simd::read(draw), scratch),
                     detail::simd::write(back));
  expect_near(relative_error(back, x), 0, 1e-12);
  if (d <= 400)
    expect_near(sigma.log_det_precision(),
                precision(stored_as<Dense>(to_matrix(q))).log_det_precision(), 1e-9);

  Sparse selected;
  sigma.selected_covariance(selected);
  expect_near(detail::trace_of_product(q, selected), static_cast<double>(d), 1e-8);
  for (const Index j : {Index{0}, d / 2, d - 1}) {
    Vector unit = detail::filled(d);
    unit[j] = 1;
    const Vector column = sigma.covariance_times(unit);
    double error = 0;
    selected.for_each_entry([&](Index a, Index b, Index at) {
      if (a == j || b == j) error += std::abs(selected.values()[at] - column[a + b - j]);
    });
    expect_near(error, 0, 1e-11);
  }
  q(d / 3, d / 3) = -0.01;
  expect(!Preconditioner<Sparse>(sigma).try_assign(q));
}

TEST_CASE("a sparse factor is right on meshes, islands, dense rows and wide panels", "[linalg]") {
  Rng rng(2);
  check_sparse_factor(200, random_pairs(200, 5000, rng));
  check_sparse_factor(300, random_pairs(300, 400, rng));
  check_sparse_factor(150, {});
  std::vector<Edge> pairs = mesh(70, 70);
  for (const Edge& pair : mesh(9, 20, 4900)) pairs.push_back(pair);
  for (Index i = 0; i < 5000; ++i) pairs.insert(pairs.end(), {{i, 5090}, {i, 5091}});
  check_sparse_factor(5100, pairs);
}

TEST_CASE("a mesh is dissected, with or without dense rows", "[linalg][slow]") {
  constexpr Index side = 200;
  constexpr double cube = side * side * side;
  std::vector<Edge> pairs = mesh(side, side);
  const auto flops = [&] {
    return detail::SparseAnalyser<>::of(SparsePattern(side * side + 3, pairs))->flops;
  };
  // George's dissection of this mesh takes 829 / 42 n^3 flops to leading order, and minimum degree
  // 16 n^3.
  const double plain = flops();
  expect_near(plain / cube, 0, 14);
  for (Index i = 0; i < 3 * side * side; ++i) pairs.emplace_back(i / 3, side * side + i % 3);
  expect_near(flops() / plain, 1, 0.15);
}

#ifdef __linux__
TEST_CASE("a factor that cannot fit in memory is refused with its size", "[linalg][slow]") {
  Rng rng(3);
  const Sparse tangled =
      detail::identity_like(Sparse(SparsePattern(40'000, random_pairs(40'000, 200'000, rng))));
  rlimit before{};
  getrlimit(RLIMIT_AS, &before);
  const rlimit lowered{std::min<rlim_t>(before.rlim_cur, 3'000'000'000), before.rlim_max};
  setrlimit(RLIMIT_AS, &lowered);
  const std::string message = error_of([&] { precision(tangled); });
  setrlimit(RLIMIT_AS, &before);
  expect_text(message, "e+08 entries, or 1.");
}
#endif

TEST_CASE("a large graph is ordered, though a node's neighbours sum past an int",
          "[linalg][slow]") {
  constexpr Index d = 1'000'000, spokes = 4000;
  std::vector<Edge> edges;
  for (Index k = 1; k <= spokes; ++k) edges.emplace_back(d - k, 0);
  std::vector<int> order = detail::minimum_degree_order(SparsePattern(d, edges).layout());
  std::sort(order.begin(), order.end());
  expect(std::adjacent_find(order.begin(), order.end()) == order.end() && order.back() == d - 1);
}

}  // namespace
}  // namespace support
