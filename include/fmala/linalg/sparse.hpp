#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <numeric>
#include <utility>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala {
namespace detail {

struct SparseAnalysis;

/// The lower triangle by columns, rows ascending, so each column starts with its diagonal entry.
struct SparseLayout {
  std::vector<int> starts{0};
  std::vector<int> rows;
  std::vector<int> edge_from, edge_to;

  mutable std::mutex analysing;
  mutable std::shared_ptr<const SparseAnalysis> analysis;
};

}  // namespace detail

/// A pair of coordinates, counted from 0, in either order.
using Edge = std::pair<Index, Index>;

/// Where a sparse symmetric matrix may be non-zero: the diagonal and the given edges. Copies are
/// cheap and share one symbolic analysis.
class SparsePattern {
 public:
  explicit SparsePattern(Index dimension = 0, const std::vector<Edge>& edges = {}) {
    if (dimension < 0 || dimension + detail::count(edges) > std::numeric_limits<int>::max()) {
      detail::fail({"fmala::SparsePattern: the dimension is ", dimension,
                    "; it cannot be negative, nor exceed 2^31 together with the edges"});
    }
    std::vector<Edge> entries;  // (column, row)
    for (Index j = 0; j < dimension; ++j) entries.emplace_back(j, j);
    for (const auto& [a, b] : edges) {
      if (std::min(a, b) < 0 || std::max(a, b) >= dimension || a == b) {
        detail::fail({"fmala::SparsePattern: the edge (", a, ", ", b,
                      ") must join two different coordinates from 0 to ", dimension - 1});
      }
      entries.emplace_back(std::min(a, b), std::max(a, b));
    }
    std::sort(entries.begin(), entries.end());
    entries.erase(std::unique(entries.begin(), entries.end()), entries.end());

    auto layout = std::make_shared<detail::SparseLayout>();
    layout_ = layout;
    layout->starts.assign(dimension + 1, 0);
    for (const auto& [column, row] : entries) {
      ++layout->starts[column + 1];
      layout->rows.push_back(static_cast<int>(row));
    }
    std::partial_sum(layout->starts.begin(), layout->starts.end(), layout->starts.begin());
    for (const auto& [a, b] : edges) {
      layout->edge_from.push_back(static_cast<int>(a));
      layout->edge_to.push_back(static_cast<int>(b));
    }
  }

  Index dimension() const { return detail::count(layout_->starts) - 1; }

  /// The index of entry (i, j) in Sparse::values(), or -1 if the pattern lacks it.
  Index slot(Index i, Index j) const {
    const Index column = std::min(i, j);
    const Index row = std::max(i, j);
    if (column < 0 || row >= dimension()) return -1;
    if (row == column) return layout_->starts[column];
    const auto last = layout_->rows.begin() + layout_->starts[column + 1];
    const auto found = std::lower_bound(layout_->rows.begin() + layout_->starts[column], last, row);
    return found != last && *found == row ? found - layout_->rows.begin() : -1;
  }

  bool operator==(const SparsePattern& other) const {
    return layout_ == other.layout_ ||
           (layout_->starts == other.layout_->starts && layout_->rows == other.layout_->rows);
  }

  const detail::SparseLayout& layout() const { return *layout_; }
  const std::shared_ptr<const detail::SparseLayout>& shared_layout() const { return layout_; }

 private:
  std::shared_ptr<const detail::SparseLayout> layout_;
};

/// A symmetric matrix on a fixed pattern.
class Sparse {
 public:
  /// The zero matrix.
  explicit Sparse(SparsePattern pattern)
      : pattern_(std::move(pattern)),
        values_(detail::filled(detail::count(pattern_.layout().rows))) {}
  /// The zero matrix on a diagonal pattern.
  explicit Sparse(Index dimension) : Sparse(SparsePattern(dimension)) {}
  Sparse() : Sparse(0) {}

  Index dimension() const { return pattern_.dimension(); }
  const SparsePattern& pattern() const { return pattern_; }

  double operator()(Index i, Index j) const {
    const Index slot = pattern_.slot(i, j);
    return slot < 0 ? 0.0 : values_[slot];
  }
  double& operator()(Index i, Index j) {
    const Index slot = pattern_.slot(i, j);
    if (slot < 0) {
      detail::fail<std::out_of_range>(
          {"fmala::Sparse: entry (", i, ", ", j,
           ") is not in the pattern; add it to the SparsePattern's edges"});
    }
    return values_[slot];
  }

  Vector& values() { return values_; }
  const Vector& values() const { return values_; }

  /// Calls visit(i, j, index into values()) for every stored entry, with i >= j.
  template <class Visit>
  void for_each_entry(Visit visit) const {
    const detail::SparseLayout& layout = pattern_.layout();
    for (Index j = 0, d = dimension(); j < d; ++j) {
      for (Index at = layout.starts[j]; at < layout.starts[j + 1]; ++at)
        visit(Index{layout.rows[at]}, j, at);
    }
  }

 private:
  SparsePattern pattern_;
  Vector values_;
};

}  // namespace fmala
