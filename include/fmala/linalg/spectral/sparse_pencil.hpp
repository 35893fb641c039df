#pragma once

#include "fmala/linalg/factor/ldlt_sparse.hpp"
#include "fmala/linalg/spectral/shifts.hpp"

namespace fmala::detail {

/// As BandedPencil, on the pattern of a sparse factor. The lanes are taken by the shifts, so it
/// eliminates a column at a time.
template <class S>
class [[FMALA_WIDTH_TAG]] SparsePencil {
  using Complex = simd::ComplexOctet;

 public:
  explicit SparsePencil(const S& shape) : analysis_(SparseElimination<S>::analysis_of(shape)) {}

  [[gnu::noinline]] simd::Definiteness signs(const S& q, const S& h, simd::Octet shifts) {
    simd::Definiteness signs;
    eliminate(q, h, shifts, real_);
    for (const simd::Octet& pivot : real_.pivots) signs(pivot);
    return signs;
  }

  [[gnu::noinline, gnu::flatten]] void solve(const S& q, const S& h, const Complex& shifts,
                                             const simd::Forcing& forcing, Vector& out,
                                             simd::ComplexLogProduct* determinant, bool repeated) {
    const SparseAnalysis& a = *analysis_;
    const Index d = out.size();
    if (!repeated) eliminate(q, h, shifts, complex_);
    const std::vector<Complex>& l = complex_.below;
    y_.resize(d);
    for (Index j = 0; j < d; ++j) y_[j] = forcing[a.original[j]];
    for (Index j = 0; j < d; ++j) {
      const Complex& pivot = complex_.pivots[j];
      if (determinant != nullptr) (*determinant)(pivot);
      const Complex y = y_[j];
      for (int p = a.starts[j]; p < a.starts[j + 1]; ++p) y_[a.rows[p]] = y_[a.rows[p]] - l[p] * y;
      y_[j] = simd::turned(y, pivot) * simd::shrink(pivot);
    }
    for (Index j = d - 1; j >= 0; --j) {
      Complex x = y_[j];
      for (int p = a.starts[j]; p < a.starts[j + 1]; ++p) x = x - l[p] * y_[a.rows[p]];
      out[a.original[j]] += simd::sum_of_real_parts(y_[j] = x);
    }
  }

 private:
  template <class Number>
  struct Factor {
    std::vector<Number> pivots, below;
  };

  template <class Number>
  [[gnu::noinline, gnu::flatten]] void eliminate(const S& q, const S& h, Number shifts,
                                                 Factor<Number>& factor) const {
    const SparseAnalysis& a = *analysis_;
    const auto entry = [&](Index at) { return shifts * q.values()[at] - h.values()[at]; };
    auto& [pivots, l] = factor;
    pivots.resize(q.dimension());
    l.assign(a.rows.size(), Number{});
    for (Index j = 0; j < q.dimension(); ++j)
      pivots[j] = entry(q.pattern().layout().starts[a.original[j]]);
    for (Index at = 0; at < q.values().size(); ++at) {
      if (a.slots_in_l[at] >= 0) l[a.slots_in_l[at]] = entry(at);
    }
    for (Index j = 0; j < q.dimension(); ++j) {
      const simd::Octet shrunk = simd::shrink(pivots[j]);
      for (int p = a.starts[j], end = a.starts[j + 1]; p < end; ++p) {
        const Number multiplier = simd::turned(l[p], pivots[j]) * shrunk;
        pivots[a.rows[p]] = pivots[a.rows[p]] - multiplier * l[p];
        // The later rows of column j are all in column rows[p] too, in the same order.
        for (int r = p + 1, at = a.starts[a.rows[p]]; r < end; ++r, ++at) {
          while (a.rows[at] != a.rows[r]) ++at;
          l[at] = l[at] - multiplier * l[r];
        }
        l[p] = multiplier;
      }
    }
  }

  std::shared_ptr<const SparseAnalysis> analysis_;
  Factor<simd::Octet> real_;
  Factor<Complex> complex_;
  std::vector<Complex> y_;
};

}  // namespace fmala::detail
