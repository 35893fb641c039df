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

/// All of M^-1, from R, which is n by n. Each row follows from the later ones (Takahashi's
/// recursion).
inline std::vector<double> inverse(const double* r, Index n) {
  std::vector<double> all(n * n);
  for (Index a = n - 1; a >= 0; --a) {
    const Index later = n - a - 1;
    const double* const weights = r + a * n + a + 1;
    const double per_pivot = 1 / weights[-1];
    double* const row = all.data() + a * n + a + 1;
    simd::for_packs(later, [&](auto at) {
      simd::Pack odd{}, even{};  // two sums, so that neither waits for the other
      Index b = 0;
      for (; b + 1 < later; b += 2) {
        even += weights[b] * at(row + (b + 1) * n);
        odd += weights[b + 1] * at(row + (b + 2) * n);
      }
      if (b < later) even += weights[b] * at(row + (b + 1) * n);
      at.put(row, -per_pivot * (odd + even));
    });
    row[-1] = per_pivot * (per_pivot - dot(weights, row, later));
    for (Index b = 0; b < later; ++b) row[(b + 1) * n - 1] = row[b];
  }
  return all;
}

}  // namespace fmala::detail::small
