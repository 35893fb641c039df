#pragma once

#include "fmala/core/pack_math.hpp"
#include "fmala/models/calculus/log_gamma.hpp"

// Each function with its first three derivatives, at a double or at a Pack.
namespace fmala::detail::rules {

using simd::abs, simd::exp, simd::expm1, simd::log, simd::log1p, simd::sqrt, simd::Pack;
using std::abs, std::exp, std::expm1, std::log, std::log1p, std::sqrt;

template <class V>
using Jet = std::array<V, 4>;

template <class V>
V constant(double c) {
  return c - V{};
}

template <class V, class Function>
V per_lane(V x, Function function) {
  if constexpr (std::is_same_v<V, double>) {
    return function(x);
  } else {
    return simd::each_lane(x, function);
  }
}

/// A Jet of packs from one of doubles for each lane.
template <class OfLane>
[[gnu::noinline, FMALA_WIDTH_TAG]] Jet<Pack> lane_by_lane(OfLane of_lane) {
  Jet<Pack> f{};
  for (int k = 0; k < simd::lanes; ++k) {
    const Jet<double> lane = of_lane(k);
    for (std::size_t order = 0; order < f.size(); ++order) f[order][k] = lane[order];
  }
  return f;
}

inline std::array<double, 2> sine_and_cosine(double x) { return {std::sin(x), std::cos(x)}; }
inline std::array<Pack, 2> sine_and_cosine(Pack x) {
  const auto [s, c] = simd::sin_cos(x);
  return {s, c};
}

template <class V>
Jet<V> of_reciprocal(V x) {
  const V r = 1.0 / x;
  return {r, -r * r, 2.0 * r * r * r, -6.0 * (r * r) * (r * r)};
}

template <class V>
Jet<V> of_exp(V x) {
  const V e = exp(x);
  return {e, e, e, e};
}

template <class V>
Jet<V> of_expm1(V x) {
  const V e = exp(x);
  return {expm1(x), e, e, e};
}

template <class V>
Jet<V> of_log(V x) {
  const Jet<V> r = of_reciprocal(x);
  return {log(x), r[0], r[1], r[2]};
}

template <class V>
Jet<V> of_log1p(V x) {
  const Jet<V> r = of_reciprocal(1.0 + x);
  return {log1p(x), r[0], r[1], r[2]};
}

template <class V>
Jet<V> of_sqrt(V x) {
  const V s = sqrt(x);
  const V r = 1.0 / x;
  return {s, 0.5 * s * r, -0.25 * s * r * r, 0.375 * s * r * r * r};
}

template <class V>
Jet<V> of_abs(V x) {
  return {abs(x), x < 0.0 ? constant<V>(-1) : constant<V>(1), V{}, V{}};
}

/// x^p. Small whole powers are multiplied out, which is exact at 0 and quick.
template <class V>
Jet<V> of_power(V x, double p) {
  Jet<V> f{};
  double factor = 1;
  for (V& derivative : f) {
    if (factor == 0) break;
    if (p >= 0 && p <= 16 && p == std::floor(p)) {
      derivative = constant<V>(factor);
      for (int k = 0; k < static_cast<int>(p); ++k) derivative *= x;
    } else {
      derivative = factor * per_lane(x, [p](double v) { return std::pow(v, p); });
    }
    factor *= p;
    p -= 1;
  }
  return f;
}

/// x^p with an exponent for each lane.
inline Jet<Pack> of_power(Pack x, Pack p) {
  const Pack size = exp(p * log(abs(x)));
  // The quick way divides by x, and needs a positive x or a whole p.
  const simd::Mask moderate =
      (abs(x) > 1e-30) & (abs(x) < 1e30) & (size > 1e-200) & (size < 1e200) & (abs(p) < 1e9);
  const Pack odd = abs(p - 2.0 * simd::nearest_integer(0.5 * p));
  if (simd::any(~moderate | ((x < 0.0) & (odd != 0.0) & (odd != 1.0)))) [[unlikely]]
    return lane_by_lane([&](int k) { return of_power(x[k], p[k]); });
  const Pack r = 1.0 / x;
  const Pack value = ((x < 0.0) & (odd == 1.0)) ? -size : size;
  const Pack slope = p * value * r;
  const Pack second_derivative = (p - 1.0) * slope * r;
  return {value, slope, second_derivative, (p - 2.0) * second_derivative * r};
}

template <class V>
Jet<V> of_sin(V x) {
  const auto [s, c] = sine_and_cosine(x);
  return {s, c, -s, -c};
}

template <class V>
Jet<V> of_cos(V x) {
  const auto [s, c] = sine_and_cosine(x);
  return {c, -s, -c, s};
}

template <class V>
Jet<V> of_tan(V x) {
  const auto [s, c] = sine_and_cosine(x);
  const V t = s / c;
  const V slope = 1.0 + t * t;
  return {t, slope, 2.0 * t * slope, 2.0 * slope * (1.0 + 3.0 * t * t)};
}

template <class V>
Jet<V> of_asin(V x) {
  const V r = 1.0 / ((1.0 - x) * (1.0 + x));
  const V s = sqrt(r);
  return {per_lane(x, [](double v) { return std::asin(v); }), s, x * s * r,
          (1.0 + 2.0 * x * x) * s * r * r};
}

template <class V>
Jet<V> of_acos(V x) {
  const Jet<V> f = of_asin(x);
  return {per_lane(x, [](double v) { return std::acos(v); }), -f[1], -f[2], -f[3]};
}

template <class V>
Jet<V> of_atan(V x) {
  const V r = 1.0 / (1.0 + x * x);
  return {per_lane(x, [](double v) { return std::atan(v); }), r, -2.0 * x * r * r,
          (6.0 * x * x - 2.0) * r * r * r};
}

template <class V>
Jet<V> of_sinh(V x) {
  const V s = 0.5 * (expm1(x) - expm1(-x));
  const V c = 0.5 * (exp(x) + exp(-x));
  return {s, c, s, c};
}

template <class V>
Jet<V> of_cosh(V x) {
  const Jet<V> f = of_sinh(x);
  return {f[1], f[0], f[1], f[0]};
}

template <class V>
Jet<V> of_tanh(V x) {
  const V e = exp(-2.0 * abs(x));
  const V r = 1.0 / (1.0 + e);
  const V size = -expm1(-2.0 * abs(x)) * r;
  const V t = x < 0.0 ? -size : size;
  const V slope = 4.0 * e * r * r;
  return {t, slope, -2.0 * t * slope, slope * (6.0 * t * t - 2.0)};
}

/// log(1 + e^x), without overflow or cancellation.
template <class V>
Jet<V> of_softplus(V x) {
  const V e = exp(-abs(x));
  const V r = 1.0 / (1.0 + e);
  const V p = x < 0.0 ? e * r : r;
  const V slope = e * r * r;
  return {(x < 0.0 ? V{} : x) + log1p(e), p, slope, slope * (1.0 - 2.0 * p)};
}

/// The same with one division, and a logarithm that knows that its argument is from 1 to 2.
inline Jet<Pack> of_softplus(Pack x) {
  const Pack e = exp(-abs(x));
#if FMALA_LANES == 8
  const Pack r = 1.0 / (1.0 + e);
  const Pack rest = simd::log1p_of_fraction(e);
#else
  const simd::Mask halved = e > std::numbers::sqrt2 - 1;
  const Pack divisor = e + (halved ? simd::splat(3) : simd::splat(2));
  const Pack both = 1.0 / ((1.0 + e) * divisor);
  const Pack r = both * divisor;
  const Pack near = simd::twice_atanh((halved ? e - 1.0 : e) * (1.0 + e) * both);
  const Pack rest = halved ? near + std::numbers::ln2 : near;
#endif
  const Pack p = x < 0.0 ? e * r : r;
  const Pack slope = e * r * r;
  return {(x < 0.0 ? Pack{} : x) + rest, p, slope, slope * (1.0 - 2.0 * p)};
}

template <class V>
Jet<V> of_logistic(V x) {
  const Jet<V> f = of_softplus(x);
  return {f[1], f[2], f[3], f[2] * (1.0 - 6.0 * f[2])};
}

template <class V>
Jet<V> of_erf(V x) {
  const V slope = 2 * std::numbers::inv_sqrtpi * exp(-x * x);
  return {per_lane(x, [](double v) { return std::erf(v); }), slope, -2.0 * x * slope,
          (4.0 * x * x - 2.0) * slope};
}

template <class V>
Jet<V> of_erfc(V x) {
  const Jet<V> f = of_erf(x);
  return {per_lane(x, [](double v) { return std::erfc(v); }), -f[1], -f[2], -f[3]};
}

inline Jet<double> of_lgamma(double x) { return log_gamma(x); }
inline Jet<Pack> of_lgamma(Pack x) {
  return lane_by_lane([&](int k) { return log_gamma(x[k]); });
}

}  // namespace fmala::detail::rules
