#pragma once

#include "fmala/models/math.hpp"

namespace fmala::detail {

// From free numbers u to vectors and matrices that have a constraint, and back. Each transform
// returns the log of its Jacobian.

/// Calls visit(k, first, middle, end) for the k-th split of the places from `first` to `end` into
/// halves, and of those halves in turn.
template <class Visit>
void for_halvings(Index first, Index end, Index k, const Visit& visit) {
  if (end - first < 2) return;
  const Index middle = (first + end) / 2;
  visit(k, first, middle, end);
  for_halvings(first, middle, k + 1, visit);
  for_halvings(middle, end, k + middle - first, visit);
}

/// Haar's basis vector for one split has length 1, and these entries in the two halves.
inline std::pair<double, double> haar_entries(Index first, Index middle, Index end) {
  const auto left = static_cast<double>(middle - first), right = static_cast<double>(end - middle);
  return {std::sqrt(right / left / (left + right)), -std::sqrt(left / right / (left + right))};
}

/// n values from n - 1. The basis is orthonormal, and each value depends on only log2(n) of the u,
/// so a sparse Hessian stays nearly so.
template <class T>
T to_zero_sum(const T* u, Index n, T* x) {
  x[0] = 0;
  for_halvings(0, n, 0, [&](Index k, Index first, Index middle, Index end) {
    const auto [left, right] = haar_entries(first, middle, end);
    x[middle] = x[first] + right * u[k];
    x[first] = x[first] + left * u[k];
  });
  return 0;
}

/// It ignores the mean of x.
inline void from_zero_sum(const double* x, Index n, double* u) {
  for_halvings(0, n, 0, [&](Index k, Index first, Index middle, Index end) {
    const auto [left, right] = haar_entries(first, middle, end);
    u[k] = 0;
    for (Index i = first; i < end; ++i) u[k] += (i < middle ? left : right) * x[i];
  });
}

/// n positive values that sum to 1, from n - 1: their logs, less their mean, sum to zero.
template <class T>
T to_simplex(const T* u, Index n, T* x) {
  using std::exp;
  to_zero_sum(u, n, x);
  const T log_total = log_of_summed_exps<T>([x](Index i) { return x[i]; }, n);
  for (Index i = 0; i < n; ++i) x[i] = exp(x[i] - log_total);
  return std::log(static_cast<double>(n)) / 2 - static_cast<double>(n) * log_total;
}

/// The lower factor, by columns, of an n by n correlation matrix. The tanh of each u is a partial
/// correlation.
template <class T>
T to_cholesky_of_correlation(const T* u, Index n, T* l) {
  using std::exp, std::tanh;
  std::fill_n(l, n * n, T(0));
  T log_jacobian = 0;
  for (Index i = 0; i < n; ++i) {
    T log_length = 0;  // of what the row has left
    for (Index j = 0; j < i; ++j, ++u) {
      const T log_sech = std::numbers::ln2 - *u - softplus(-2.0 * *u);
      l[j * n + i] = tanh(*u) * exp(log_length);
      log_jacobian += 2.0 * log_sech + log_length;
      log_length += log_sech;
    }
    l[i * n + i] = exp(log_length);
  }
  return log_jacobian;
}

inline void from_cholesky_of_correlation(const double* l, Index n, double* u) {
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) {
      double rest = 0;
      for (Index k = j + 1; k <= i; ++k) rest = std::hypot(rest, l[k * n + i]);
      *u++ = std::asinh(l[j * n + i] / rest);
    }
  }
}

}  // namespace fmala::detail
