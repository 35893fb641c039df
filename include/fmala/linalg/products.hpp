#pragma once

#include <Eigen/Eigenvalues>

#include "fmala/core/poll.hpp"
#include "fmala/core/vector_ops.hpp"

// Dense algebra on tables of points. M is Matrix, named so that only programs that learn a metric
// compile Eigen's products, each of which is compiled once here.
namespace fmala::detail {

template <class M>
[[gnu::noinline]] M product(const M& a, const M& b) {
  poll();
  M out(a.rows(), b.cols());
  out.noalias() = a * b;
  return out;
}

/// a^T b
template <class M>
[[gnu::noinline]] M cross_product(const M& a, const M& b) {
  poll();
  M out(a.cols(), b.cols());
  out.noalias() = a.transpose() * b;
  return out;
}

inline Matrix transposed(const Matrix& m) {
  Matrix out(m.cols(), m.rows());
  for (Index j = 0; j < m.cols(); ++j) {
    for (Index i = 0; i < m.rows(); ++i) out(j, i) = m(i, j);
  }
  return out;
}

/// Replaces a symmetric matrix with its eigenvectors. Returns their values in ascending order, or
/// nothing.
template <class M>
[[gnu::noinline]] Vector decompose(M& m) {
  if (!all_finite(all(m))) return {};
  const Eigen::SelfAdjointEigenSolver<M> solver(m);
  m = solver.eigenvectors();
  return solver.info() == Eigen::Success ? solver.eigenvalues() : Vector();
}

/// Column j times factor(j).
template <class Factor>
Matrix with_scaled_columns(Matrix m, Factor factor) {
  for (Index j = 0; j < m.cols(); ++j) {
    const double own = factor(j);
    double* const values = &m(0, j);
    simd::for_packs(m.rows(), [=](auto at) { at.put(values, own * at(values)); });
  }
  return m;
}

inline Matrix sum_of(Matrix a, const Matrix& b) {
  subtract(-1, b.data(), a.data(), a.size());
  return a;
}

inline double mean_square(const Matrix& m, Index j) {
  return dot(column(m, j), column(m, j)) / static_cast<double>(m.rows());
}

/// Returns the means that it took from them.
inline Vector centre_columns(Matrix& m) {
  Vector means(m.cols());
  for (Index j = 0; j < m.cols(); ++j) {
    const double own = means[j] = mean(column(m, j));
    double* const values = &m(0, j);
    simd::for_packs(m.rows(), [=](auto at) { at.put(values, at(values) - own); });
  }
  return means;
}

/// Gram and Schmidt's method, twice over for its rounding. A column with nothing new becomes 0.
inline Matrix orthonormal(Matrix m) {
  constexpr double lost_in_rounding = 1e-28;  // as a share of a column's squared length
  for (Index j = 0; j < m.cols(); ++j) {
    const double before = dot(column(m, j), column(m, j));
    for (Index k = 0; k < 2 * j; ++k)
      subtract(dot(column(m, k % j), column(m, j)), &m(0, k % j), &m(0, j), m.rows());
    const double left = dot(column(m, j), column(m, j)),
                 factor = left > lost_in_rounding * before ? 1 / std::sqrt(left) : 0;
    for (Index i = 0; i < m.rows(); ++i) m(i, j) *= factor;
  }
  return m;
}

}  // namespace fmala::detail
