#pragma once

#include <array>
#include <numbers>

#include "fmala/core/pack.hpp"

// Elementary functions of a Pack, within a few units in the last place. Each reduces its argument
// to a short interval and sums a Taylor series there.
namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

/// Adding this rounds to an integer, and leaves that integer in the low bits.
inline constexpr double rounder = 0x1.8p52;
/// log 2 in two parts, the first short enough that its product with an exponent is exact.
inline constexpr double log2_head = 0x1.62e42ffp-1;
inline constexpr double log2_tail = -0x1.718432a1b0e26p-35;

/// For |x| < 2^51.
inline Pack nearest_integer(Pack x) { return as_rounded(as_rounded(x + rounder) - rounder); }

/// 1 / x for x that is finite and not zero. Several of these overlap, where wide divisions queue.
inline Pack reciprocal(Pack x) {
#if FMALA_LANES == 8
  const Pack guess = _mm512_maskz_rcp14_pd(0xFF, x);
  const Pack error = _mm512_fnmadd_pd(x, guess, splat(1));
  const Pack better = as_rounded(guess + guess * error);
  return better + better * (error * error);
#else
  return 1.0 / x;
#endif
}

/// Coefficient j is sign^j / (first + stride j)!.
template <std::size_t N>
consteval std::array<double, N> inverse_factorials(std::size_t first, std::size_t stride,
                                                   double sign) {
  std::array<double, N> series{};
  double signed_one = 1;
  for (std::size_t j = 0; j < N; ++j, signed_one *= sign) {
    double factorial = 1;
    for (std::size_t k = 2; k <= first + stride * j; ++k) factorial *= static_cast<double>(k);
    series[j] = signed_one / factorial;
  }
  return series;
}

/// Sums even and odd powers apart, which halves the chain of dependent operations.
template <std::size_t N>
requires(N % 2 == 0) [[gnu::always_inline]] inline Pack
    polynomial(const std::array<double, N>& c, Pack x) {
  const Pack x2 = x * x;
  Pack even = splat(c[N - 2]);
  Pack odd = splat(c[N - 1]);
#pragma GCC unroll 16
  for (std::size_t j = N - 2; j > 0; j -= 2) {
    even = even * x2 + c[j - 2];
    odd = odd * x2 + c[j - 1];
  }
  return odd * x + even;
}

struct Exponential {
  Pack value;
  Mask near_zero;  // where |x| <= log(2) / 2, so that e^x - 1 would cancel...
  Pack remainder;  // ...and this is (e^x - 1 - x) / x^2
};

inline Exponential exponential(Pack x) {
  static constexpr auto series = inverse_factorials<12>(2, 1, 1);
  x = x < -746.0 ? splat(-746) : x;
  x = x > 710.0 ? splat(710) : x;
  const Pack k = nearest_integer(x * std::numbers::log2e);
  const Pack r = as_rounded(as_rounded(x - k * log2_head) - k * log2_tail);
  const Pack remainder = polynomial(series, r);
  const Pack reduced = 1.0 + (r + r * r * remainder);
#if FMALA_LANES == 8
  const Pack value = _mm512_maskz_scalef_pd(0xFF, reduced, k);
#else
  // 2^k in two halves, so that the result overflows and underflows where it should.
  const auto power_of_two = [](Pack n) { return from_bits((to_bits(n + rounder) + 1023) << 52); };
  const Pack half = nearest_integer(0.5 * k);
  const Pack value = as_rounded(reduced * power_of_two(half)) * power_of_two(k - half);
#endif
  return {value, k == 0.0, remainder};
}

inline Pack exp(Pack x) {
#if FMALA_LANES == 8
  // Two registers hold 2^(j / 16), which leaves a series half as long to wait for.
  static constexpr auto series = inverse_factorials<6>(2, 1, 1);
  constexpr Pack low{0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0,
                     0x1.2387a6e756238p+0, 0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0,
                     0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0};
  constexpr Pack high{0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0,
                      0x1.9c49182a3f090p+0, 0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0,
                      0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  x = _mm512_maskz_min_pd(0xFF, splat(710), _mm512_maskz_max_pd(0xFF, splat(-746), x));
  const Pack rounded = as_rounded(x * std::numbers::log2e + rounder / 16);
  const Pack k = as_rounded(rounded - rounder / 16);
  const Pack r = as_rounded(as_rounded(x - k * log2_head) - k * log2_tail);
  const Pack root = _mm512_permutex2var_pd(low, std::bit_cast<__m512i>(rounded), high);
  return _mm512_maskz_scalef_pd(0xFF, root + root * as_rounded(r + r * r * polynomial(series, r)),
                                k);
#else
  return exponential(x).value;
#endif
}

inline Pack expm1(Pack x) {
  const Exponential e = exponential(x);
  return e.near_zero ? x + x * x * e.remainder : e.value - 1.0;
}

/// log((1 + s) / (1 - s)), for a ratio from 1 / sqrt(2) to sqrt(2).
inline Pack twice_atanh(Pack s) {
  static constexpr auto series = std::array{2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                            2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
  const Pack s2 = s * s;
  return s * (2.0 + s2 * polynomial(series, s2));
}

/// log x for positive, finite x that is not subnormal.
inline Pack log_of_normal(Pack x) {
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const Bits moved = to_bits(x) + (bits_of_one - root_half);
  const Pack k =
      as_rounded(from_bits((moved >> 52) | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023));
  const Pack m = from_bits((moved & mantissa_bits) + root_half);
  return k * log2_head + (twice_atanh((m - 1.0) / (m + 1.0)) + k * log2_tail);
}

inline Pack log(Pack x) {
  const Mask subnormal = x < 0x1p-1022;
  Pack y = log_of_normal(subnormal ? x * 0x1p54 : x);
  y = subnormal ? y - 54 * std::numbers::ln2 : y;
  y = x < infinity ? y : x;
  y = x == 0.0 ? splat(-infinity) : y;
  return x < 0.0 ? splat(not_a_number) : y;
}

inline Pack log1p(Pack x) {
  const Pack u = as_rounded(1.0 + x);
  const Pack lost = (x - as_rounded(u - 1.0)) / u;  // what rounding 1 + x dropped
  return log(u) + (abs(lost) < 1.0 ? lost : Pack{});
}

#if FMALA_LANES == 8
/// log(1 + x) for x from 0 to 1, about the nearest fifteenth. It waits for no division.
inline Pack log1p_of_fraction(Pack x) {
  static constexpr auto series = std::array{-1. / 2, 1. / 3,  -1. / 4, 1. / 5,   -1. / 6,
                                            1. / 7,  -1. / 8, 1. / 9,  -1. / 10, 1. / 11};
  static constexpr auto table = [] {
    std::array<double, 32> made{};  // 1 / (1 + j / 15), and then log(1 + j / 15)
    for (int j = 0; j < 16; ++j) {
      const long double s = j / (30.0L + j);
      long double series_in_s = 0;
      for (int n = 45; n > 0; n -= 2) series_in_s = series_in_s * s * s + 2.0L / n;
      made[j] = 15.0 / (15 + j);
      made[16 + j] = static_cast<double>(s * series_in_s);
    }
    return made;
  }();
  const Pack rounded = as_rounded(x * 15 + rounder);
  const auto look_up = [&](int first) -> Pack {
    return _mm512_permutex2var_pd(load(&table[first]), std::bit_cast<__m512i>(rounded),
                                  load(&table[first + 8]));
  };
  const Pack t = as_rounded(x - as_rounded(rounded - rounder) * (1. / 15)) * look_up(0);
  return as_rounded(look_up(16) + t) + t * t * polynomial(series, t);
}
#endif

struct SinCos {
  Pack sin;
  Pack cos;
};

/// For |r| <= pi / 4.
inline SinCos sin_cos_reduced(Pack r) {
  static constexpr auto sine = inverse_factorials<8>(1, 2, -1);
  static constexpr auto cosine = inverse_factorials<8>(2, 2, -1);
  const Pack r2 = r * r;
  return {r * polynomial(sine, r2), 1.0 - r2 * polynomial(cosine, r2)};
}

inline SinCos sin_cos(Pack x) {
  if (any(abs(x) > 1e6)) [[unlikely]] {
    return {each_lane(x, [](double v) { return std::sin(v); }),
            each_lane(x, [](double v) { return std::cos(v); })};
  }
  const Pack k = nearest_integer(x * (2 * std::numbers::inv_pi));
  Pack r = x;
#pragma GCC unroll 3
  for (const double part_of_half_pi : {0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69})
    r = as_rounded(r - k * part_of_half_pi);
  const auto [s, c] = sin_cos_reduced(r);
  const Bits quadrant = to_bits(k + rounder);
  const Mask swapped = (quadrant & 1) != 0;
  return {from_bits(to_bits(swapped ? c : s) ^ ((quadrant >> 1) << 63)),
          from_bits(to_bits(swapped ? s : c) ^ (((quadrant + 1) >> 1) << 63))};
}

/// The log of a long product for one logarithm: exponents are summed and mantissas multiplied.
class LogProduct {
 public:
  void multiply(Pack factor) {
    const Bits product = to_bits(mantissa_ * factor);
    const Bits exponent = product >> 52;
    invalid_ |= (exponent - 1) | (exponent + 1);  // bit 11: negative, zero, infinite or NaN
    exponent_ += exponent - 1023;
    mantissa_ = from_bits((product & mantissa_bits) | bits_of_one);
  }

  /// NaN unless every factor was positive and finite.
  double value() const {
    double mantissa = 1;
    std::uint64_t exponent = 0;
    for (int k = 0; k < lanes; ++k) {
      if ((invalid_[k] & 2048) != 0) return not_a_number;
      mantissa *= mantissa_[k];
      exponent += exponent_[k];
    }
    return std::log(mantissa) +
           std::numbers::ln2 * static_cast<double>(static_cast<std::int64_t>(exponent));
  }

 private:
  Pack mantissa_ = splat(1);
  Bits exponent_{};
  Bits invalid_{};
};

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
