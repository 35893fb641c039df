#pragma once

#include "fmala/models/calculus/term_tile.hpp"

namespace fmala::detail {

/// A dense design matrix, with products that go a tile of rows at a time. Rows of zeros fill its
/// last tile.
class DesignMatrix {
 public:
  explicit DesignMatrix(const Matrix& given)
      : rows_(given.rows()),
        padded_((rows_ + tile_size - 1) / tile_size * tile_size + skew, given.cols()) {
    std::fill_n(padded_.data(), padded_.size(), 0.0);
    for (Index j = 0; j < cols(); ++j) std::copy_n(given.data() + j * rows_, rows_, &padded_(0, j));
  }

  bool holds(const Matrix& given) const {
    bool same = given.rows() == rows_ && given.cols() == cols();
    for (Index j = 0; same && j < cols(); ++j)
      same = same_bytes(given.data() + j * rows_, &padded_(0, j), rows_);
    return same;
  }

  Index rows() const { return rows_; }
  Index cols() const { return padded_.cols(); }

  /// As Eigen sees it; a template, so that only programs with rows compile that.
  template <class S>
  auto view() const {
    return static_cast<const MatrixFor<S>&>(padded_).topRows(rows_);
  }

  /// out = (the tile of rows from `first`) x
  void predict(Index first, const Vector& x, TileRow& out) const {
    constexpr int together = 8;
    for (Index row = 0; row < tile_size; row += together * simd::lanes) {
      std::array<simd::Pack, together> sums{};
      for (Index j = 0; j < cols(); ++j) {
        const double* const column = &padded_(first + row, j);
#pragma GCC unroll 8
        for (int k = 0; k < together; ++k) sums[k] += x[j] * simd::load(column + k * simd::lanes);
      }
#pragma GCC unroll 8
      for (int k = 0; k < together; ++k) simd::store(&out.values[row + k * simd::lanes], sums[k]);
    }
  }

  /// out += (that tile)^T slopes
  void pull_back(Index first, const TileRow& slopes, double* out) const {
    Index j = 0;
    for (; j + 6 <= cols(); j += 6) pull_back_columns<6>(first, j, slopes, out);
    for (; j < cols(); ++j) pull_back_columns<1>(first, j, slopes, out);
  }

 private:
  static constexpr Index skew = 8;  // columns a power of two apart would share the cache's sets

  template <int N>
  void pull_back_columns(Index first, Index j, const TileRow& slopes, double* out) const {
    std::array<simd::Pack, N> sums{};
    const double* const column = &padded_(first, j);
    for (Index k = 0; k < tile_size; k += simd::lanes) {
      const simd::Pack slope = simd::load(&slopes.values[k]);
#pragma GCC unroll 8
      for (int n = 0; n < N; ++n) sums[n] += slope * simd::load(column + n * padded_.rows() + k);
    }
#pragma GCC unroll 8
    for (int n = 0; n < N; ++n) out[j + n] += simd::sum(sums[n]);
  }

  Index rows_;
  Matrix padded_;
};

}  // namespace fmala::detail
