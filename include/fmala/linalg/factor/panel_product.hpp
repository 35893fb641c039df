#pragma once

#include "fmala/core/vector_ops.hpp"

// The dense kernel of the sparse factorisation: C -= A B, a tile of C in registers at a time.
namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

inline constexpr int tile_columns = lanes == 8 ? 6 : 4;
inline constexpr int tile_packs = lanes == 8 ? 4 : 3;
/// The kernel may read this far past the end of A.
inline constexpr int overreach = lanes;

/// A is stored by columns. B is stored in strips of tile_columns columns, each by rows. Row i of
/// the product goes to row `rows[i]` of C, and column j to the column that starts at `columns[j]`.
struct PanelProduct {
  const double* a;
  Index stride;
  int height, depth, width;
  const double* b;
  const int* rows;
  double* const* columns;
  bool lower;  // entries above the diagonal may be left out

  static Index place_in_b(int k, int j, int depth) {
    return Index{j / tile_columns} * tile_columns * depth + Index{k} * tile_columns +
           j % tile_columns;
  }

  template <int Packs = tile_packs>
  [[gnu::noinline]] void subtract(int first = 0) const {
    for (; Packs == 1 ? first < height : first + Packs * lanes < height + lanes;
         first += Packs * lanes) {
      const int end = lower ? std::min(width, first + Packs * lanes) : width;
      for (int j = 0; j < end; j += tile_columns) {
        end - j > 2 ? tile<Packs, tile_columns>(first, j) : tile<Packs, 2>(first, j);
      }
    }
    if constexpr (Packs > 1) {
      if (first < height) subtract<Packs / 2>(first);
    }
  }

 private:
  template <int Packs, int Columns>
  [[gnu::always_inline]] void tile(int first, int j) const {
    Pack sums[Columns][Packs] = {};  // NOLINT(modernize-avoid-c-arrays): these stay in registers
    const double* from_a = a + first;
    const double* from_b = b + Index{j} * depth;
    for (int k = 0; k < depth; ++k, from_a += stride, from_b += tile_columns) {
#pragma GCC unroll 8
      for (int c = 0; c < Columns; ++c) {
#pragma GCC unroll 4
        for (int p = 0; p < Packs; ++p) sums[c][p] += load(from_a + p * lanes) * from_b[c];
      }
    }
    std::array<Pack, std::size_t{Packs} * Columns> done;
#pragma GCC unroll 32
    for (int n = 0; n < Packs * Columns; ++n) done[n] = sums[n % Columns][n / Columns];
    for (int p = 0; p < Packs; ++p)
      scatter(&done[p * Columns], first + p * lanes, j, std::min(Columns, width - j));
  }

  void scatter(const Pack* sums, int first, int j, int n) const {
    const int* const to = rows + first;
    const int left = height - first;
    if (left >= lanes && to[lanes - 1] - to[0] == lanes - 1) {
      for (int c = 0; c < n; ++c)
        store(columns[j + c] + to[0], load(columns[j + c] + to[0]) - sums[c]);
      return;
    }
    for (int c = 0; c < n; ++c) {
      double* const column = columns[j + c];
#pragma GCC unroll 8
      for (int k = 0; k < lanes; ++k) {
        if (k < left) column[to[k]] -= sums[c][k];
      }
    }
  }
};

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
