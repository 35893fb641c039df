#pragma once

#include "support/support.hpp"

namespace support {

/// A target with only a gradient, from one function that sets it and returns the log density.
struct Functor {
  Index d;
  std::function<double(const Vector& x, Vector& gradient)> both;

  Index dimension() const { return d; }
  double log_density(const Vector& x) const {
    Vector unused(d);
    return both(x, unused);
  }
  void gradient(const Vector& x, Vector& out) const { both(x, out); }
};

/// The Gaussian with this precision, and mean 0.
template <class S>
Functor gaussian_functor(S precision) {
  return {precision.dimension(), [precision](const Vector& x, Vector& gradient) {
            multiply(precision, x, gradient);
            detail::scale(gradient, -1);
            return detail::dot(x, gradient) / 2;
          }};
}

/// A definite matrix with an entry at each edge.
inline Sparse matrix_on(Index d, const std::vector<Edge>& edges) {
  Sparse q(SparsePattern(d, edges));
  q.for_each_entry([&](Index i, Index j, Index at) {
    const double weight = 1 + 0.5 * std::sin(static_cast<double>(at));
    q.values()[at] += i == j ? 0.05 : -weight;
    for (const Index end : {i, j}) q(end, end) += i == j ? 0 : weight;
  });
  return q;
}

}  // namespace support
