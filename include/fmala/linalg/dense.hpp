#pragma once

#include <algorithm>

#include "fmala/core/text.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala {

/// A symmetric matrix with no zeros to exploit. Only its lower triangle is read.
class Dense {
 public:
  Dense() = default;
  /// The zero matrix.
  explicit Dense(Index dimension) : dimension_(dimension) {
    if (dimension < 0 || dimension > max_dimension) {
      detail::fail({"fmala::Dense: the dimension is ", dimension, "; it must be from 0 to ",
                    max_dimension,
                    ". For more unknowns use a Diagonal, Banded or Sparse Hessian and precision"});
    }
    values_ = detail::filled(dimension * dimension);
  }

  static constexpr Index max_dimension = 16384;

  Index dimension() const { return dimension_; }

  double operator()(Index i, Index j) const { return values_[slot(i, j)]; }
  double& operator()(Index i, Index j) { return values_[slot(i, j)]; }

  /// A view of the whole square. The `sigma` that a target receives has both triangles filled.
  Eigen::Map<Matrix> matrix() { return {values_.data(), dimension_, dimension_}; }
  Eigen::Map<const Matrix> matrix() const { return {values_.data(), dimension_, dimension_}; }

  Vector& values() { return values_; }
  const Vector& values() const { return values_; }

  /// Calls visit(i, j, index into values()) for every entry with i >= j.
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (Index j = 0; j < dimension_; ++j) {
      for (Index i = j; i < dimension_; ++i) visit(i, j, j * dimension_ + i);
    }
  }

 private:
  Index slot(Index i, Index j) const {
    if (std::min(i, j) < 0 || std::max(i, j) >= dimension_) [[unlikely]] {
      detail::fail<std::out_of_range>({"fmala::Dense: entry (", i, ", ", j,
                                       ") lies outside a matrix of dimension ", dimension_});
    }
    return std::min(i, j) * dimension_ + std::max(i, j);
  }

  Index dimension_ = 0;
  Vector values_;
};

}  // namespace fmala
