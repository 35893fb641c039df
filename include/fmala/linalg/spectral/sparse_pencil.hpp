#pragma once

#include "fmala/linalg/factor/sparse_analysis.hpp"
#include "fmala/linalg/spectral/shifts.hpp"
#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// As BandedPencil, on the pattern of a sparse factor. The lanes are taken by the shifts, so it
/// eliminates a column at a time.
template <class S>
class [[FMALA_WIDTH_TAG]] SparsePencil {
  using Complex = simd::ComplexOctet;

 public:
  explicit SparsePencil(const S& shape)
      : analysis_(SparseAnalyser<std::enable_if_t<Structure<S>, int>>::of(shape.pattern())) {}

  [[gnu::noinline]] simd::Definiteness signs(const S& q, const S& h, const simd::Octet& shifts) {
    simd::Definiteness signs;
    eliminate(q, h, shifts, real_);
    for (int j = 0; j < q.dimension(); ++j) signs(real_[column(j).diagonal]);
    return signs;
  }

  [[gnu::noinline, gnu::flatten]] void solve(const S& q, const S& h, const Complex& shifts,
                                             const simd::Forcing& forcing, Vector& out,
                                             simd::ComplexLogProduct* determinant, bool repeated) {
    const std::vector<int>& original = analysis_->original;
    const auto d = static_cast<int>(out.size());
    if (!repeated) eliminate(q, h, shifts, complex_);
    y_.resize(d);
    for (int j = 0; j < d; ++j) y_[j] = forcing[original[j]];
    for (int j = 0; j < d; ++j) {
      const auto [diagonal, rows, height] = column(j);
      const Complex* const l = &complex_[diagonal];
      if (determinant != nullptr) (*determinant)(l[0]);
      const Complex y = y_[j];
      for (int i = 1; i < height; ++i) y_[rows[i]].assign(y_[rows[i]] - l[i] * y);
      y_[j].assign(simd::turned(y, l[0]) * simd::shrink(l[0]));
    }
    for (int j = d - 1; j >= 0; --j) {
      const auto [diagonal, rows, height] = column(j);
      Complex x = y_[j];
      for (int i = 1; i < height; ++i) x = x - complex_[diagonal + i] * y_[rows[i]];
      y_[j].assign(x);
      out[original[j]] += simd::sum_of_real_parts(x);
    }
  }

 private:
  struct Column {
    Index diagonal;
    const int* rows;
    int height;
  };

  Column column(int j) const {
    const SparseAnalysis::Panel& panel = analysis_->panels[analysis_->panel_of[j]];
    const int k = j - panel.first;
    return {panel.values + Index{k} * panel.height + k, &analysis_->rows[panel.rows + k],
            panel.height - k};
  }

  template <class Number>
  [[gnu::noinline, gnu::flatten]] void eliminate(const S& q, const S& h, Number shifts,
                                                 std::vector<Number>& factor) const {
    factor.assign(analysis_->values, Number{});
    for (Index at = 0; at < count(analysis_->places); ++at)
      factor[analysis_->places[at]] = shifts * q.values()[at] - h.values()[at];
    for (int j = 0; j < q.dimension(); ++j) {
      const auto [diagonal, rows, height] = column(j);
      Number* const l = &factor[diagonal];
      const simd::Octet shrunk = simd::shrink(l[0]);
      for (int k = 1; k < height; ++k) {
        const Number multiplier = simd::turned(l[k], l[0]) * shrunk;
        // The later rows of column j are all in column rows[k] too, in the same order.
        const Column later = column(rows[k]);
        for (int i = k, at = 0; i < height; ++i, ++at) {
          while (later.rows[at] != rows[i]) ++at;
          factor[later.diagonal + at] = factor[later.diagonal + at] - multiplier * l[i];
        }
        l[k] = multiplier;
      }
    }
  }

  std::shared_ptr<const SparseAnalysis> analysis_;
  std::vector<simd::Octet> real_;
  std::vector<Complex> complex_, y_;
};

}  // namespace fmala::detail
