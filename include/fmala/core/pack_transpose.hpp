#pragma once

#include <array>

#include "fmala/core/pack.hpp"

namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

/// Of each run of 2 N lanes: the lower (or upper) half of a's, then that of b's.
template <int N, bool Upper, int... K>
Pack interleave(Pack a, Pack b, std::integer_sequence<int, K...> /*lanes*/) {
  constexpr int skip = Upper ? N : 0;
  return shuffle<(K + skip + ((K & N) != 0 ? lanes - N : 0))...>(a, b);
}

using Square = std::array<Pack, lanes>;

template <int N = 1>
[[gnu::always_inline]] inline void transpose(Square& square) {
  if constexpr (N < lanes) {
    constexpr auto all = std::make_integer_sequence<int, lanes>{};
#pragma GCC unroll 8
    for (int k = 0; k < lanes; ++k) {
      if ((k & N) != 0) continue;
      const Pack a = square[k];
      square[k] = interleave<N, false>(a, square[k + N], all);
      square[k + N] = interleave<N, true>(a, square[k + N], all);
    }
    transpose<2 * N>(square);
  }
}

/// Copies a square of `lanes` rows, transposed. Each stride is the distance between rows.
[[gnu::always_inline]] inline void transpose(const double* from, Index from_stride, double* to,
                                             Index to_stride) {
  Square square;
#pragma GCC unroll 8
  for (int k = 0; k < lanes; ++k) square[k] = load(from + k * from_stride);
  transpose(square);
#pragma GCC unroll 8
  for (int k = 0; k < lanes; ++k) store(to + k * to_stride, square[k]);
}

inline double* doubles(Pack* packs) { return reinterpret_cast<double*>(packs); }
inline const double* doubles(const Pack* packs) { return reinterpret_cast<const double*>(packs); }

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
