#pragma once

#include "fmala/models/calculus/continuous_densities.hpp"

// The logs of distribution functions, with their derivatives, far into both tails.
namespace fmala::detail::mixed {

/// log(1 - e^x), for x < 0.
template <class T>
T log_complement(const T& x) {
  return apply(x, [](Pack v) {
    const Pack odds = 1.0 / simd::expm1(0.0 - v), rest = 1.0 + odds;
    return rules::Jet<Pack>{-simd::log1p(odds), -odds, -odds * rest, -odds * rest * (odds + rest)};
  });
}

/// log(e^a - e^b), for a > b.
template <class T>
T log_difference(const T& a, const T& b) {
  return a + log_complement(b - a);
}

/// log(1 - exp(-e^z))
template <class T>
T log_extreme_value_cdf(const T& z) {
  return apply(z, [](Pack v) {
    constexpr double high = 7, low = -40;  // beyond these it is 0, or z, to the last digit
    const Pack t = simd::exp(v > high ? simd::splat(high) : v < low ? simd::splat(low) : v);
    const Pack below = -simd::expm1(-t), above = simd::exp(-t);
    const Pack first = t * above / below, rate = 1.0 - t - first;
    const Pack value = v < low ? v : t < 1.0 ? simd::log(below) : simd::log1p(-above);
    return rules::Jet<Pack>{value, first, first * rate, first * (rate * rate - t - first * rate)};
  });
}

template <class T>
T logit_of_probit(const T& z) {
  return log_normal_cdf(z) - log_normal_cdf(-z);
}

template <class T>
T logit_of_cloglog(const T& z) {
  return log_extreme_value_cdf(z) + exp(z);
}

template <class T>
T log_cauchy_cdf(const T& z) {
  return apply(z, [](Pack v) {
    Pack angle{};
    for (int k = 0; k < simd::lanes; ++k) angle[k] = std::atan2(1, -v[k]);
    const Pack squares = 1.0 + v * v, first = 1.0 / (squares * angle),
               rate = -2.0 * v / squares - first;
    const Pack bend = 2.0 * (v * v - 1.0) / squares / squares;
    return rules::Jet<Pack>{simd::log(angle / std::numbers::pi), first, first * rate,
                            first * (rate * rate + bend - first * rate)};
  });
}

/// Term k, from 1, of the continued fraction of the incomplete beta function (DLMF 8.17.22).
template <class T>
T beta_fraction_term(int k, const T& a, const T& b, const T& x) {
  const double m = std::floor(k / 2.0), n = k;
  return x * (k % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m)) / ((a + (n - 1)) * (a + n));
}

/// That fraction by Lentz's method, and how many terms it took.
inline std::pair<double, int> beta_fraction(double a, double b, double x) {
  constexpr int most_terms = 10'000;  // it needs a few times sqrt(a + b)
  double ahead = 1, behind = 0, product = 1;
  int k = 1;
  for (; k < most_terms; ++k) {
    const double term = beta_fraction_term(k, a, b, x);
    behind = 1 / (1 + term * behind);
    ahead = 1 + term / ahead;
    product *= ahead * behind;
    if (!(std::abs(ahead * behind - 1) > 1e-15)) break;
  }
  return {1 / product, k};
}

[[gnu::noinline]] inline rules::Jet<Pack> student_cdf_rule(Pack z, double nu) {
  constexpr double central =
      3;  // below this z^2, the fraction for the central part converges faster
  const Pack log_density = StudentT::of(Taylor<0, 0>::variable(z, 0), nu, 0.0, 1.0).value();
  const Pack squares = nu + z * z;
  Pack value{};
  for (int k = 0; k < simd::lanes; ++k) {
    const double size = std::abs(z[k]);
    if (size * size < central) {
      value[k] = std::log(0.5 + std::exp(log_density[k]) * z[k] *
                                    beta_fraction(0.5, nu / 2, size * size / squares[k]).first);
    } else {
      const double beyond =
          log_density[k] + std::log(size / nu * beta_fraction(nu / 2, 0.5, nu / squares[k]).first);
      value[k] = z[k] < 0 ? beyond : std::log1p(-std::exp(beyond));
    }
  }
  const Pack first = simd::exp(log_density - value), rate = -(nu + 1) * z / squares - first;
  const Pack bend = (nu + 1) * (z * z - nu) / squares / squares;
  return {value, first, first * rate, first * (rate * rate + bend - first * rate)};
}

template <class T>
T log_student_cdf(const T& z, double nu) {
  return apply(z, [nu](Pack v) { return student_cdf_rule(v, nu); });
}

/// Of d = log(y / its mean), for a gamma variable y.
template <class T, class S>
T log_gamma_density(const T& d, const S& log_shape) {
  const auto shape = exp(log_shape);
  return 0.5 * (log_shape - log_two_pi) - stirling_error(shape) - shape * exp_excess(d);
}

/// The log chance that such a variable is `above` d, or else below. The smaller side comes from a
/// series or a continued fraction (DLMF 8.7.1 and 8.9.2), which also carry the derivatives.
template <class T>
[[gnu::noinline]] T log_gamma_tail(const T& d, const T& log_shape, Mask above) {
  constexpr double most_terms = 20'000;  // enough for a shape of several million
  const T a = exp(log_shape), x = exp(d + log_shape);
  const Mask high = x.value() > a.value() + 1.0;
  double terms = 0;
  for (int k = 0; k < simd::lanes; ++k) {
    const double near = std::min(a.value()[k], x.value()[k]);
    terms = std::max(terms, high[k] != 0 ? 12 + 100 / x.value()[k] + 5 * std::sqrt(near)
                                         : 25 + 10 * std::sqrt(near));
  }
  T series(1.0), fraction(0.0);
  for (int k = static_cast<int>(std::min(terms, most_terms)); k > 0; --k) {
    const auto n = static_cast<double>(k);
    if (simd::any(~high)) series = 1.0 + series * x / (a + n);
    if (simd::any(high)) fraction = n * (n - a) / (x + (2 * n + 1) - a - fraction);
  }
  const T smaller = log_gamma_density(d, log_shape) +
                    T::select(high, -log(x + 1.0 - a - fraction), log(series) - log_shape);
  return T::select(high == above, smaller, log_complement(smaller));
}

/// The log chance that a beta variable with the shapes a and b is `above` logistic(z), or else
/// below.
template <class T>
[[gnu::noinline]] T log_beta_tail(const T& z, const T& a, const T& b, Mask above) {
  constexpr double off_whole =
      0.3;  // a whole shape ends the fraction early, but not its derivatives
  const Mask high = z.value() > simd::log((a.value() + 1.0) / (b.value() + 1.0));
  const T own = T::select(high, -z, z), p = T::select(high, b, a), q = T::select(high, a, b),
          x = logistic(own);
  int terms = 0;
  for (int k = 0; k < simd::lanes; ++k)
    terms = std::max(
        terms,
        beta_fraction(p.value()[k], std::floor(q.value()[k]) + off_whole, x.value()[k]).second);
  T fraction(1.0);
  for (int k = terms + terms / 4 + 2; k > 0; --k)
    fraction = 1.0 + beta_fraction_term(k, p, q, x) / fraction;
  const T sum = p + q;
  const T smaller = p * (log1p(q / p) - softplus(-own)) + q * (log1p(p / q) - softplus(own)) +
                    0.5 * (log(q / (p * sum)) - log_two_pi) + stirling_error(sum) -
                    stirling_error(p) - stirling_error(q) - log(fraction);
  return T::select(high == above, smaller, log_complement(smaller));
}

}  // namespace fmala::detail::mixed
