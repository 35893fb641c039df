#pragma once

#include "fmala/core/vector_ops.hpp"

// Cholesky's method for matrices so small that a call to Eigen would cost as much as the work. A
// matrix has `width` entries to a row, and only its upper triangle is used: M = R^T R.
namespace fmala::detail::small {

/// Factorises the first n rows in place, and leaves the Schur complement in the others. Returns
/// log det R, which is NaN if the matrix is not definite.
inline double factorise(double* m, Index width, Index n) {
  constexpr double far = 1e100;  // the product of the pivots stays between this and its inverse
  double logs = 0;
  double product = 1;
  for (Index a = 0; a < n; ++a) {
    double* const row = m + a * width;
    if (!(row[a] > 0)) return not_a_number;
    const double per_pivot = 1 / row[a];
    for (Index b = a + 1; b < width; ++b)
      subtract(row[b] * per_pivot, row + b, m + b * width + b, width - b);
    product *= row[a];
    if (product > far || product < 1 / far) logs += std::log(std::exchange(product, 1));
    const double per_root = std::sqrt(per_pivot);
    for (Index b = a; b < width; ++b) row[b] *= per_root;
  }
  return (logs + std::log(product)) / 2;
}

/// v = R^-T v
inline void solve_forward(const double* r, Index width, Index n, double* v) {
  for (Index a = 0; a < n; ++a) {
    v[a] /= r[a * width + a];
    subtract(v[a], r + a * width + a + 1, v + a + 1, n - a - 1);
  }
}

/// v = R^-1 v
inline void solve_backward(const double* r, Index width, Index n, double* v) {
  for (Index a = n - 1; a >= 0; --a)
    v[a] = (v[a] - dot(r + a * width + a + 1, v + a + 1, n - a - 1)) / r[a * width + a];
}

}  // namespace fmala::detail::small
