#include "plain_models.hpp"
#include "support/functor.hpp"

namespace support {
namespace {

TEST_CASE("a colouring shows every entry, and a dense row costs one colour", "[linalg]") {
  std::vector<Edge> edges = plain::simulated_grid(9, 11).edges;
  const auto colours_of = [&](Index d) {
    const Sparse m = matrix_on(d, edges);
    const detail::SymmetricColouring<> colouring(m.pattern());
    Vector read = detail::filled(m.values().size(), nan), product;
    for (const auto& [columns, readings] : colouring.colours()) {
      Vector indicator = detail::filled(d);
      for (const int j : columns) indicator[j] = 1;
      multiply(m, indicator, product);
      for (const auto& reading : readings) read[reading.slot] = product[reading.row];
    }
    expect(relative_error(read, m.values()) == 0);
    return colouring.colours().size();
  };
  const std::size_t of_grid = colours_of(99);
  for (Index i = 0; i < 99; ++i) edges.insert(edges.end(), {{i, 99}, {i, 100}});
  expect(of_grid <= 10 && colours_of(101) == of_grid + 2);
}

TEST_CASE("a shuffled band gets its width back", "[linalg]") {
  const std::vector<Index> place = plain::shuffled(200);
  for (const Index width : {1, 2, 5}) {
    std::vector<Edge> edges;
    for (Index i = 0; i < 200; ++i) {
      for (Index k = 1; k <= width && i % 100 + k < 100; ++k)
        edges.emplace_back(place[i], place[i + k]);
    }
    expect(detail::BandOrder<>(detail::Graph<>(SparsePattern(200, edges).layout())).bandwidth ==
           width);
  }
}

}  // namespace
}  // namespace support
