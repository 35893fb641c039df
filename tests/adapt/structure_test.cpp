#include "plain_models.hpp"
#include "support/functor.hpp"

namespace support {
namespace {

/// With the number of gradients that it took.
std::pair<std::optional<SparsePattern>, Index> searched_pattern(const Functor& target,
                                                                Index budget = 2000) {
  Index calls = 0;
  const Functor counted{target.d, [&](const Vector& x, Vector& gradient) {
                          ++calls;
                          return target.both(x, gradient);
                        }};
  Rng rng(1);
  const detail::Evaluator<Diagonal> erased(counted);
  std::optional<SparsePattern> found =
      detail::PatternSearch<>(erased, normals(target.d, rng), budget, rng).run();
  return {std::move(found), calls / 2};
}

TEST_CASE("the Hessian's pattern is found from far fewer gradients than coordinates", "[adapt]") {
  const auto finds = [](Index d, const std::vector<Edge>& edges, Index most_calls) {
    const auto [found, calls] = searched_pattern(gaussian_functor(matrix_on(d, edges)));
    INFO(d << " coordinates took " << calls << " gradients");
    expect(found == SparsePattern(d, edges) && calls <= most_calls);
  };
  std::vector<Edge> grid = plain::simulated_grid(40, 50).edges;
  finds(2000, grid, 130);
  for (Index i = 0; i < 2000; ++i) grid.insert(grid.end(), {{i, 2000}, {i, 2001}});
  finds(2002, grid, 140);
  std::vector<Edge> nested;  // 100 groups of 30, in one of 100
  for (Index i = 0; i < 3100; ++i) nested.emplace_back(i, 3000 + (i < 3000 ? i % 100 : 100));
  finds(3101, nested, 250);
  finds(1000, {}, 70);
  finds(3, {{0, 2}}, 4);
}

TEST_CASE("the search for a pattern gives up on a dense Hessian, and at its budget", "[adapt]") {
  const Functor dense{1000, [](const Vector& x, Vector& gradient) {
                        gradient = detail::plus_scaled(
                            detail::filled(1000, -detail::sum(detail::all(x))), -1, x);
                        return detail::dot(x, gradient) / 2;
                      }};
  expect(!searched_pattern(dense).first && searched_pattern(dense).second < 12);
  const auto [found, calls] =
      searched_pattern(gaussian_functor(matrix_on(2000, plain::simulated_grid(40, 50).edges)), 50);
  expect(!found && calls <= 51);
}

TEST_CASE("differences give the Hessian in any unit, and beside a boundary", "[adapt]") {
  // The Hessian of 2 log x - x / unit is -2 / x^2.
  for (const double unit : {1e-9, 1.0, 1e3}) {
    for (const double sign : {1.0, -1.0}) {
      const Functor gamma{1, [=](const Vector& x, Vector& gradient) {
                            gradient[0] = 2 / x[0] - sign / unit;
                            return 2 * std::log(sign * x[0]) - sign * x[0] / unit;
                          }};
      const detail::Evaluator<Diagonal> erased(gamma);
      detail::Differences<> differences(erased, {0}, SparsePattern(1), 1);
      Evaluation<Diagonal> at{0, Vector(1), Diagonal(1), {}};
      differences.evaluate(Vector(), vector({sign * unit}), Derivatives::hessian, at);
      expect_near(at.hessian(0, 0) * unit * unit, -2, 0.2);
    }
  }
}

template <class Model>
std::vector<Index> scales_of(const Model& model, std::uint64_t seed) {
  Rng rng(seed);
  const detail::Evaluator<Diagonal> erased(model);
  Vector x = normals(model.dimension(), rng);
  detail::scale(x, 0.3);
  std::vector<int> order(x.size());
  std::iota(order.begin(), order.end(), 0);
  const auto whole = std::make_shared<detail::Differences<>>(
      erased, order, detail::PatternSearch<>(erased, x, 2000, rng).run().value(), 1);
  return detail::ScaleSearch<>(detail::Evaluator<Sparse>(detail::DifferencedField<Sparse>{whole}),
                               x, rng)
      .scales(x.size());
}

TEST_CASE("scales are told from locations and from their own effects", "[adapt]") {
  using Indices = std::vector<Index>;
  Rng rng(3);
  std::vector<int> county(400);
  for (int i = 0; i < 400; ++i) county[i] = i % 60;
  const plain::Radon radon(normals(400, rng), normals(400, rng), county);
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    expect(scales_of(plain::Funnel{2}, seed) == Indices{0} &&
           scales_of(plain::Funnel{300}, seed) == Indices{0});
    expect(scales_of(plain::Schools{}, seed) == Indices{1});
    expect(scales_of(radon, seed) == Indices{0, 1, 2});
    expect(scales_of(plain::simulated_grid(12, 12), seed).empty());
  }
}

TEST_CASE("a climb stops before it goes down a funnel", "[adapt]") {
  const detail::Evaluator<Dense> schools(plain::by_autodiff(plain::Schools{}));
  const detail::Evaluator<Dense> funnel(plain::by_autodiff(plain::Funnel{10}));
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Rng rng(seed);
    detail::StartSearch<Dense> in_funnel(funnel, Derivatives::gradient, rng),
        in_schools(schools, Derivatives::gradient, rng);
    expect(std::abs(in_funnel.centre(in_funnel.first_point({}))[0]) <
           9);  // 3 sds; the mode is at -40
    expect(in_schools.centre(in_schools.first_point({}))[1] > -5);
  }
}

}  // namespace
}  // namespace support
