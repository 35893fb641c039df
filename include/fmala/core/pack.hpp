#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <utility>

#include "fmala/core/compiler.hpp"
#include "fmala/core/types.hpp"

// One hardware register of doubles, as compiler.hpp has it.
namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

inline constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;
inline constexpr std::uint64_t mantissa_bits = (std::uint64_t{1} << 52) - 1;
inline constexpr std::uint64_t bits_of_one = std::uint64_t{1023} << 52;

inline Bits to_bits(Pack x) { return std::bit_cast<Bits>(x); }
inline Pack from_bits(Bits x) { return std::bit_cast<Pack>(x); }
inline Pack splat(double x) { return x - Pack{}; }
inline Pack abs(Pack x) { return from_bits(to_bits(x) & ~sign_bit); }

inline Pack load(const double* from) {
  Pack x;
  std::memcpy(&x, from, sizeof x);
  return x;
}

/// Lane k is from[indices[k]]. Plain loads beat the gather instructions of most processors.
inline Pack load_at(const double* from, const int* indices) {
  return [&]<int... K>(std::integer_sequence<int, K...> /*lanes*/) {
    return Pack{from[indices[K]]...};
  }
  (std::make_integer_sequence<int, lanes>{});
}

inline bool any(bool condition) { return condition; }
inline bool any(Mask mask) {
#if FMALA_LANES == 8
  return _mm512_test_epi64_mask(std::bit_cast<__m512i>(mask), std::bit_cast<__m512i>(mask)) != 0;
#elif FMALA_LANES == 4
  return _mm256_movemask_pd(std::bit_cast<Pack>(mask)) != 0;
#else
  return (mask[0] | mask[lanes - 1]) != 0;
#endif
}

template <class Function>
Pack each_lane(Pack x, Function function) {
  for (int k = 0; k < lanes; ++k) x[k] = function(x[k]);
  return x;
}

inline Pack sqrt(Pack x) {
#if FMALA_LANES == 8
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif FMALA_LANES == 4
  return _mm256_sqrt_pd(x);
#elif FMALA_LANES == 2 && defined(__SSE2__)
  return _mm_sqrt_pd(x);
#else
  return each_lane(x, [](double v) { return std::sqrt(v); });
#endif
}

/// Lane k is entry First + Stride * k of `low` followed by `high`.
template <int First, int Stride, int... K>
Pack pick(Pack low, Pack high, std::integer_sequence<int, K...> /*lanes*/) {
  return shuffle<(First + Stride * K)...>(low, high);
}

enum class Direction { up, down };

/// Moves the lanes of x by N places; the lanes left empty come from the adjacent pack `behind`.
template <Direction D, int N>
Pack shift(Pack x, Pack behind) {
  constexpr auto all = std::make_integer_sequence<int, lanes>{};
  if constexpr (D == Direction::up) {
    return pick<lanes - N, 1>(behind, x, all);
  } else {
    return pick<N, 1>(x, behind, all);
  }
}

/// By halves, which takes log2(lanes) additions.
template <int N = lanes / 2>
double sum(Pack x) {
  if constexpr (N == 0) {
    return x[0];
  } else {
    return sum<N / 2>(x + shift<Direction::down, N>(x, x));
  }
}

/// Every lane set to the one that a sweep in direction D reaches last.
template <Direction D>
Pack leading_lane(Pack x) {
  return pick<(D == Direction::up ? lanes - 1 : 0), 0>(x, x,
                                                       std::make_integer_sequence<int, lanes>{});
}

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
