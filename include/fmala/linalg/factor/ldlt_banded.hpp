#pragma once

#include "fmala/core/pack_extended.hpp"
#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// The unit lower factor of L D L^T for a band of any width, vectorised along its columns. A dense
/// matrix is the widest band.
template <class S>
class BandElimination {
 public:
  explicit BandElimination(const S& shape) : size_(shape.dimension()), l_(width() + 1, size_) {}

  /// Writes D to `pivots`; stops, returning false, at the first that is not positive.
  bool compute(const Sum<S>& m, Vector& pivots) {
    m.a.for_each_entry([&](Index i, Index j, Index at) { l_(i - j, j) = m[at]; });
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

  /// The same for m plus `errors`, with more digits than a double has. Every lane holds the same.
  bool compute_precisely(const S& m, const Vector& errors, Vector& pivots) requires is_banded<S> {
    constexpr int b = S::bandwidth;
    struct Entry {
      simd::Pack value, error;
    };
    std::array<std::array<Entry, b + 1>, b + 1> next{};  // columns, as a ring
    const auto fetch = [&](Index j) {
      for (int k = 0; k <= b && j < size_; ++k)
        next[j % (b + 1)][k] = {simd::splat(m.values()[k * size_ + j]),
                                simd::splat(errors[k * size_ + j])};
    };
    for (int j = 0; j <= b; ++j) fetch(j);
    for (Index j = 0; j < size_; ++j) {
      std::array<simd::Extended, b + 1> column;
      for (int k = 0; k <= b; ++k)
        column[k] = simd::Extended::of(next[j % (b + 1)][k].value, next[j % (b + 1)][k].error);
      fetch(j + b + 1);
      pivots[j] = column[0].rounded()[0];
      if (!(pivots[j] > 0)) return false;
      for (int k = 1; k <= b; ++k) {
        const simd::Extended multiplier = column[k].over(column[0], simd::splat(1 / pivots[j]));
        auto& later = next[(j + k) % (b + 1)];
        for (int i = k; i <= b; ++i)
          simd::subtract_product(multiplier, column[i], later[i - k].value, later[i - k].error);
        l_(k, j) = multiplier.rounded()[0];
      }
    }
    return true;
  }

  /// out = L^-1 in
  void forward(const Vector& in, Vector& out) const {
    out = in;
    forward(0, size_, out.data());
  }

  /// out = L^-T in
  void backward(const Vector& in, Vector& out) const {
    out = in;
    backward(0, size_, out.data());
  }

  // The same in place, and by columns `first` to `end` alone. y starts at entry `first`, and goes
  // on for the width of the band past `end`.

  void forward(Index first, Index end, double* y) const {
    for (Index j = first; j < end; ++j, ++y) subtract(*y, below(j), y + 1, reach(j));
  }

  void backward(Index first, Index end, double* y) const {
    for (Index j = end - 1; j >= first; --j)
      y[j - first] -= dot(below(j), y + (j - first) + 1, reach(j));
  }

  void upper_times(Index first, Index end, double* y) const {
    for (Index j = first; j < end; ++j, ++y) *y += dot(below(j), y + 1, reach(j));
  }

  /// out = L^T in
  void upper_times(const Vector& in, Vector& out) const {
    out = in;
    upper_times(0, size_, out.data());
  }

  /// Takahashi's recurrence, which needs only the columns of the inverse that it found last.
  void selected_inverse(const Vector& inverse_pivots, S& out) const {
    const Index kept = width() + 1;
    Matrix recent(kept, kept);
    for (Index j = size_ - 1; j >= 0; --j) {
      const Index n = reach(j);
      const double* const l = below(j);
      double* const column = &recent(0, j % kept);
      double* const covariance = column + 1;
      std::fill_n(covariance, n, 0.0);
      for (Index b = 0, slot = j % kept; b < n; ++b) {
        slot = slot + 1 == kept ? 0 : slot + 1;
        const double* const later = &recent(0, slot);
        covariance[b] -= dot(later, l + b, n - b);
        subtract(l[b], later + 1, covariance + b + 1, n - b - 1);
      }
      column[0] = inverse_pivots[j] - dot(l, covariance, n);
      for (Index a = 0; a <= n; ++a) out(j + a, j) = column[a];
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

  Index size_;
  Matrix l_;  // (k, j) holds L(j + k, j)
};

}  // namespace fmala::detail
