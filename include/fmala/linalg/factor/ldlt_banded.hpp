#pragma once

#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// The unit lower factor of L D L^T for a band of any width. A dense matrix is the widest band.
template <class S>
class BandElimination {
 public:
  explicit BandElimination(const S& shape) : size_(shape.dimension()), l_(width() + 1, size_) {}

  /// Writes D to `pivots`; stops, returning false, at the first that is not positive.
  bool compute(const S& m, Vector& pivots) {
    m.for_each_entry([&](Index i, Index j, Index at) { l_(i - j, j) = m.values()[at]; });
    for (Index j = 0; j < size_; ++j) {
      double* const column = &l_(0, j);
      pivots[j] = column[0];
      if (!(column[0] > 0)) return false;
      const double inverse = 1 / column[0];
      for (Index k = 1, n = reach(j); k <= n; ++k) {
        const double multiplier = column[k] * inverse;
        subtract(multiplier, column + k, &l_(0, j + k), n - k + 1);
        column[k] = multiplier;
      }
    }
    return true;
  }

  /// out = L^-1 in
  void forward(const Vector& in, Vector& out) const {
    out = in;
    for (Index j = 0; j < size_; ++j) subtract(out[j], below(j), out.data() + j + 1, reach(j));
  }

  /// out = L^-T in
  void backward(const Vector& in, Vector& out) const {
    for (Index j = size_ - 1; j >= 0; --j)
      out[j] = in[j] - dot(below(j), out.data() + j + 1, reach(j));
  }

  /// out = L^T in
  void upper_times(const Vector& in, Vector& out) const {
    for (Index j = 0; j < size_; ++j) out[j] = in[j] + dot(below(j), in.data() + j + 1, reach(j));
  }

  /// Takahashi's recurrence.
  void selected_inverse(const Vector& inverse_pivots, S& out) const {
    for (Index j = size_ - 1; j >= 0; --j) {
      double variance = inverse_pivots[j];
      for (Index a = 1; a <= reach(j); ++a) {
        double covariance = 0;
        for (Index b = 1; b <= reach(j); ++b) covariance -= l_(b, j) * out(j + a, j + b);
        out(j + a, j) = covariance;
        variance -= l_(a, j) * covariance;
      }
      out(j, j) = variance;
    }
  }

 private:
  Index width() const {
    if constexpr (is_banded<S>) {
      return S::bandwidth;
    } else {
      return std::max<Index>(size_ - 1, 0);
    }
  }
  Index reach(Index j) const { return std::min(width(), size_ - 1 - j); }
  const double* below(Index j) const { return &l_(0, j) + 1; }

  // Eigen's vectorised loops pay off on the long columns of a dense matrix only.
  static void subtract(double factor, const double* x, double* y, Index n) {
    if constexpr (is_banded<S>) {
      for (Index k = 0; k < n; ++k) y[k] -= factor * x[k];
    } else {
      VectorFor<S>::Map(y, n) -= factor * VectorFor<S>::Map(x, n);
    }
  }
  static double dot(const double* x, const double* y, Index n) {
    if constexpr (is_banded<S>) {
      double total = 0;
      for (Index k = n - 1; k >= 0; --k) total += x[k] * y[k];
      return total;
    } else {
      return VectorFor<S>::Map(x, n).dot(VectorFor<S>::Map(y, n));
    }
  }

  Index size_;
  Matrix l_;  // (k, j) holds L(j + k, j)
};

}  // namespace fmala::detail
