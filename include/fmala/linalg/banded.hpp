#pragma once

#include <algorithm>

#include "fmala/core/text.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala {

/// A symmetric matrix whose entries more than B places from the diagonal are zero.
template <int B>
class Banded {
  static_assert(B >= 0, "fmala::Banded: the bandwidth cannot be negative");

 public:
  static constexpr int bandwidth = B;

  Banded() = default;
  /// The zero matrix.
  explicit Banded(Index dimension) : dimension_(dimension) {
    if (dimension < 0)
      detail::fail({"fmala::Banded: the dimension is ", dimension, "; it cannot be negative"});
    values_ = detail::filled((B + 1) * dimension);
  }

  Index dimension() const { return dimension_; }

  double operator()(Index i, Index j) const { return holds(i, j) ? values_[slot(i, j)] : 0.0; }
  double& operator()(Index i, Index j) {
    if (!holds(i, j)) [[unlikely]]
      outside(i, j);
    return values_[slot(i, j)];
  }

  /// The entries (j + k, j) for j = 0, 1, ...: a view of dimension() - k values, for k <= B.
  Eigen::Map<Vector> band(int k) { return {values_.data() + offset(k), length(k)}; }
  Eigen::Map<const Vector> band(int k) const { return {values_.data() + offset(k), length(k)}; }
  Eigen::Map<Vector> diagonal() { return band(0); }
  Eigen::Map<const Vector> diagonal() const { return band(0); }

  /// All bands end to end, each padded with zeros to dimension() values.
  Vector& values() { return values_; }
  const Vector& values() const { return values_; }

  /// Calls visit(i, j, index into values()) for every stored entry, with i >= j.
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (Index k = 0; k <= B; ++k) {
      for (Index j = 0; j + k < dimension_; ++j) visit(j + k, j, k * dimension_ + j);
    }
  }

 private:
  bool holds(Index i, Index j) const {
    return std::min(i, j) >= 0 && std::max(i, j) < dimension_ && std::abs(i - j) <= B;
  }
  Index slot(Index i, Index j) const { return std::abs(i - j) * dimension_ + std::min(i, j); }
  Index length(int k) const { return std::max<Index>(dimension_ - k, 0); }
  Index offset(int k) const {
    if (k < 0 || k > B) [[unlikely]]
      outside(k, 0);
    return k * dimension_;
  }

  [[noreturn, gnu::noinline]] void outside(Index i, Index j) const {
    detail::fail<std::out_of_range>({"fmala::Banded: entry (", i, ", ", j,
                                     ") lies outside a matrix of dimension ", dimension_,
                                     " and bandwidth ", B});
  }

  Index dimension_ = 0;
  Vector values_;
};

using Diagonal = Banded<0>;

}  // namespace fmala
