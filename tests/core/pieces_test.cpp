#include <fmala/core/parallel.hpp>
#include <fmala/core/pieces.hpp>
#include <fmala/core/row_list.hpp>

#include "support/latent.hpp"

namespace support {
namespace {

/// As one chain has them.
void with_threads(Index threads, const std::function<void()>& work) {
  std::atomic<bool> failed = false;
  detail::parallel_for(1, threads, failed, [&](Index /*job*/) { work(); });
}

TEST_CASE("a spare thread takes pieces, and what it throws reaches the chain", "[core]") {
  const std::thread::id own = std::this_thread::get_id();
  std::atomic<bool> was_helped = false;
  const auto piece = [&](Index /*k*/) {
    if (std::this_thread::get_id() != own && !was_helped.exchange(true))
      throw std::runtime_error("from a helper");
    while (!was_helped) std::this_thread::yield();
  };
  const auto run = [&] {
    std::atomic<bool> failed = false;
    detail::parallel_for(1, 2, failed, [&](Index /*job*/) { detail::share_out(2, piece); });
  };
  expect_error(run, "from a helper");
}

TEST_CASE("a pass over rows has the same last digits on any number of threads", "[core]") {
  constexpr Index rows = 100'003;
  const auto pass = [](Index threads) {
    Vector sums = detail::filled(8);
    with_threads(threads, [&] {
      sums[7] = detail::RowPass::sum(rows, 1e7, {detail::sums_in(sums).first(7)},
                                     [](Index from, Index end, const detail::Sums& own) {
                                       for (Index i = from; i < end; ++i)
                                         own[0][i % 7] += 1 / static_cast<double>(1 + i);
                                       return static_cast<double>(end - from);
                                     });
    });
    return sums;
  };
  const Vector alone = pass(1);
  expect(alone[7] == rows);
  expect_near(detail::sum(detail::all(alone).first(7)), std::log(rows) + std::numbers::egamma,
              1e-5);
  for (const Index threads : {2, 5})
    expect(detail::same_bytes(alone.data(), pass(threads).data(), 8));
}

TEST_CASE("a large factor and its solves are right, and alike on any number of threads", "[core]") {
  constexpr Index side = 150;
  std::vector<Edge> edges;
  for (Index i = 0; i < side * side; ++i) {
    if (i % side > 0) edges.emplace_back(i, i - 1);
    if (i >= side) edges.emplace_back(i, i - side);
  }
  Sparse matrix{SparsePattern(side * side, edges)};
  matrix.for_each_entry(
      [&](Index i, Index j, Index at) { matrix.values()[at] = i == j ? 4.01 : -1; });
  const Vector x = tabulate(side * side, [](double i) { return std::sin(i * i); });
  Vector product, alone, shared;
  multiply(matrix, x, product);
  with_threads(1, [&] { alone = Preconditioner(matrix).covariance_times(product); });
  with_threads(3, [&] {
    Preconditioner own(matrix);
    shared = own.covariance_times(product);
    matrix(side * side / 2, side * side / 2) = 1;
    expect(!own.try_assign(matrix));
  });
  expect(matrix.pattern().layout().analysis->branches.size() > 3);
  expect(detail::same_bytes(alone.data(), shared.data(), x.size()));
  expect(detail::dot(alone - x, alone - x) < 1e-18);
}

TEST_CASE("a list of rows is the same whether or not they follow one another", "[core]") {
  for (const std::vector<Index>& rows : {std::vector<Index>{0, 1, 2}, {4, 5, 6}, {4, 5, 7, 8, 2}}) {
    const detail::RowList list(rows);
    expect(std::vector<Index>(list.begin(), list.end()) == rows &&
           list.is_leading() == (rows[0] == 0));
  }
}

}  // namespace
}  // namespace support
