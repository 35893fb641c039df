#pragma once

#include "fmala/models/calculus/derivative_rules.hpp"

// The functions that log densities are built from, with their first three derivatives. Each is what
// is left of a familiar function once its large, cancelling part has been taken out.
namespace fmala::detail::rules {

/// e^x - 1 - x
inline Jet<Pack> of_exp_excess(Pack x) {
  const simd::Exponential e = simd::exponential(x);
  const Pack excess = e.near_zero ? x * x * e.remainder : e.value - 1.0 - x;
  return {excess, e.near_zero ? x + excess : e.value - 1.0, e.value, e.value};
}

/// log(1 + x^2)
inline Jet<Pack> of_log1p_square(Pack x) {
  const Pack x2 = x * x;
  const Pack q = 1.0 / (1.0 + x2);
  return {log1p(x2), 2.0 * x * q, 2.0 * q * (q - x2 * q), 4.0 * x * q * q * (x2 * q - 3.0 * q)};
}

/// The error of Stirling's formula, log Gamma(x) - (x - 1/2) log x + x - log(2 pi) / 2. It is NaN
/// unless x is positive.
[[gnu::noinline]] inline Jet<Pack> of_stirling_error(Pack x) {
  constexpr int shift = 10;
  const simd::Mask small = x < double{shift};
  const Pack r = 1.0 / (small ? x + double{shift} : x);
  Jet<Pack> f{};
  Pack power = r;
  double n = 1;
#pragma GCC unroll 8
  for (const double b : stirling_series) {
    const Pack term = b / (n * (n + 1)) * power;
    f = {f[0] + term, f[1] - n * term, f[2] + n * (n + 1) * term,
         f[3] - n * (n + 1) * (n + 2) * term};
    power *= r * r;
    n += 2;
  }
  f = {f[0], f[1] * r, f[2] * r * r, f[3] * r * r * r};
  if (!simd::any(small)) return f;

  // Gamma(x) = Gamma(x + shift) / (x p), with p = (x + 1) ... (x + shift - 1).
  Jet<Pack> p{simd::splat(1)};
  for (int k = 1; k < shift; ++k) {
    const Pack factor = x + static_cast<double>(k);
    p = {p[0] * factor, p[1] * factor + p[0], p[2] * factor + 2.0 * p[1],
         p[3] * factor + 3.0 * p[2]};
  }
  const Pack inverse = 1.0 / p[0];
  const Pack p1 = p[1] * inverse;
  const Pack p2 = p[2] * inverse;
  const Pack s = 1.0 / x;
  const Pack log_ratio = log1p(double{shift} * s);
  const Pack r3 = r * r * r;
  const Jet<Pack> added{
      (x + 0.5) * log_ratio - log(p[0] * r3 * r3 * r3) - double{shift},
      log_ratio - 0.5 * (r + s) - p1, r - s + 0.5 * (r * r + s * s) - p2 + p1 * p1,
      s * s * (1.0 - s) - r * r - r3 - p[3] * inverse + p1 * (3.0 * p2 - 2.0 * p1 * p1)};
  for (std::size_t k = 0; k < f.size(); ++k) f[k] = small ? f[k] + added[k] : f[k];
  return f;
}

/// log Phi(z). With x = |z|, phi(x) / Phi(-x) = x + c1 and c_k = k / (x + c_(k+1)). The derivatives
/// are products of the c_k, so only c3 is approximated.
inline Jet<Pack> of_log_normal_cdf(Pack z) {
  // (x + 5) c3 in powers of (x - 5) / (x + 5), interpolated at the Chebyshev nodes.
  static constexpr std::array<double, 32> fit{
      5.276678373526695,       -3.046068292494177,      0.47997972636427816,
      0.6807347770205504,      -0.4157676436288915,     -0.13703990200443553,
      0.21995855481185703,     0.0016598283882845876,   -0.10310211855913155,
      0.02353150297305509,     0.04471335693400145,     -0.0207245764198615,
      -0.017931567163604476,   0.013493075925706772,    0.00648243237377317,
      -0.007709087149197702,   -0.0019600378399185214,  0.004060925074095908,
      0.0003677039299893267,   -0.002005326205759622,   7.711053988441266e-05,
      0.0009256751504659165,   -0.00012506962557762603, -0.00038943587075689767,
      7.40156999335257e-05,    0.0001413319210464137,   -2.7691188010748778e-05,
      -4.0376664153834896e-05, 6.335917579336513e-06,   7.829071813323414e-06,
      -6.780785309402276e-07,  -7.527310032929378e-07};
  const Pack x = abs(z) > 1e300 ? simd::splat(1e300) : abs(z);
  const Pack r = 1.0 / (x + 5.0);
  const Pack c3 = simd::polynomial(fit, (x - 5.0) * r) * r;
  const Pack c2 = 2.0 / (x + c3);
  const Pack c1 = 1.0 / (x + c2);
  const Pack hazard = x + c1;
  const Pack log_phi = -0.5 * (x * x + log_two_pi);
  const Pack phi = exp(log_phi);
  const Pack tail = phi / hazard;
  const Pack slope = phi / (1.0 - tail);
  const simd::Mask lower = z < 0.0;
  const Pack logarithm = log1p(lower ? hazard - 1.0 : -tail);
  return {
      lower ? log_phi - logarithm : logarithm, lower ? hazard : slope,
      lower ? -hazard * c1 : -slope * (x + slope),
      lower ? hazard * c1 * c1 * c2 * (c3 - c2) : slope * (x + slope) * (x + 2.0 * slope) - slope};
}

inline constexpr int tabled_factorials = 256;

/// log n! for a whole n below `tabled_factorials`, and some finite number otherwise.
inline Pack small_log_factorial(Pack n) {
  static constexpr auto table = [] {
    std::array<double, tabled_factorials> sums{};
    long double log_k = 0;
    long double sum = 0;
    for (int k = 2; k < tabled_factorials; ++k) {
      const long double s = 1.0L / (2 * k - 1);  // log(k / (k - 1)) = 2 atanh s
      long double power = s;
      for (int odd = 1; power > 1e-21L; odd += 2, power *= s * s) log_k += 2 * power / odd;
      sums[k] = static_cast<double>(sum += log_k);
    }
    return sums;
  }();
  const simd::Bits index = simd::to_bits(n + simd::rounder) & (tabled_factorials - 1);
  Pack out{};
#pragma GCC unroll 8
  for (int k = 0; k < simd::lanes; ++k) out[k] = table[index[k]];
  return out;
}

}  // namespace fmala::detail::rules
