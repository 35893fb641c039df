#pragma once

#include <concepts>

#include "fmala/models/calculus/derivative_rules.hpp"

// The operators and functions of the numbers that `autodiff` and `sum_of_terms` pass to a user's
// lambda, found by argument-dependent lookup. Such a number supplies sums and products with its
// own kind, `plus` and `times` for constants, and `chain` for any function with a known Jet.
namespace fmala {
namespace detail {

template <class T>
concept Differentiable = requires {
  typename T::DifferentiableTag;
};

/// A plain number, or a term's datum beside a term's argument.
template <class C, class T>
concept ConstantFor = Differentiable<T> &&
    (std::is_arithmetic_v<C> || (!std::is_same_v<C, T> && std::is_same_v<C, typename T::Datum>));

template <class A, class B>
concept Operands =
    (Differentiable<A> && std::is_same_v<A, B>) || ConstantFor<A, B> || ConstantFor<B, A>;

template <class T>
auto value_of(const T& x) {
  if constexpr (Differentiable<T>) {
    return x.value();
  } else {
    return static_cast<double>(x);
  }
}

}  // namespace detail

// clang-format off
template <detail::Differentiable T> inline T operator+(const T& x) { return x; }
template <detail::Differentiable T> inline T operator-(const T& x) { return x.times(-1.0); }
template <detail::Differentiable T> inline T operator+(const T& a, const T& b) { return a.add(b, 1.0); }
template <detail::Differentiable T> inline T operator-(const T& a, const T& b) { return a.add(b, -1.0); }
template <detail::Differentiable T> inline T operator*(const T& a, const T& b) { return a.multiply(b); }
template <detail::Differentiable T> inline T operator/(const T& a, const T& b) { return a * (1.0 / b); }

template <class T, detail::ConstantFor<T> C> inline T operator+(const T& x, const C& c) { return x.plus(detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator+(const C& c, const T& x) { return x.plus(detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator-(const T& x, const C& c) { return x.plus(-detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator-(const C& c, const T& x) { return (-x).plus(detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator*(const T& x, const C& c) { return x.times(detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator*(const C& c, const T& x) { return x.times(detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator/(const T& x, const C& c) { return x.times(1.0 / detail::value_of(c)); }
template <class T, detail::ConstantFor<T> C> inline T operator/(const C& c, const T& x) { return x.chain(detail::rules::of_reciprocal(x.value())) * c; }

template <detail::Differentiable T, detail::Operands<T> U> inline T& operator+=(T& a, const U& b) { return a = a + b; }
template <detail::Differentiable T, detail::Operands<T> U> inline T& operator-=(T& a, const U& b) { return a = a - b; }
template <detail::Differentiable T, detail::Operands<T> U> inline T& operator*=(T& a, const U& b) { return a = a * b; }
template <detail::Differentiable T, detail::Operands<T> U> inline T& operator/=(T& a, const U& b) { return a = a / b; }

// In a term these compare several terms at once, and give a mask for `where`.
template <class A, detail::Operands<A> B> auto operator<(const A& a, const B& b) { return detail::value_of(a) < detail::value_of(b); }
template <class A, detail::Operands<A> B> auto operator>(const A& a, const B& b) { return detail::value_of(a) > detail::value_of(b); }
template <class A, detail::Operands<A> B> auto operator<=(const A& a, const B& b) { return detail::value_of(a) <= detail::value_of(b); }
template <class A, detail::Operands<A> B> auto operator>=(const A& a, const B& b) { return detail::value_of(a) >= detail::value_of(b); }
template <class A, detail::Operands<A> B> auto operator==(const A& a, const B& b) { return detail::value_of(a) == detail::value_of(b); }
template <class A, detail::Operands<A> B> auto operator!=(const A& a, const B& b) { return detail::value_of(a) != detail::value_of(b); }

template <detail::Differentiable T> T exp(const T& x) { return x.chain(detail::rules::of_exp(x.value())); }
template <detail::Differentiable T> T expm1(const T& x) { return x.chain(detail::rules::of_expm1(x.value())); }
template <detail::Differentiable T> T log(const T& x) { return x.chain(detail::rules::of_log(x.value())); }
template <detail::Differentiable T> T log1p(const T& x) { return x.chain(detail::rules::of_log1p(x.value())); }
template <detail::Differentiable T> T log2(const T& x) { return log(x) * std::numbers::log2e; }
template <detail::Differentiable T> T log10(const T& x) { return log(x) * std::numbers::log10e; }
template <detail::Differentiable T> T sqrt(const T& x) { return x.chain(detail::rules::of_sqrt(x.value())); }
template <detail::Differentiable T> T abs(const T& x) { return x.chain(detail::rules::of_abs(x.value())); }
template <detail::Differentiable T> T fabs(const T& x) { return abs(x); }
template <detail::Differentiable T> T sin(const T& x) { return x.chain(detail::rules::of_sin(x.value())); }
template <detail::Differentiable T> T cos(const T& x) { return x.chain(detail::rules::of_cos(x.value())); }
template <detail::Differentiable T> T tan(const T& x) { return x.chain(detail::rules::of_tan(x.value())); }
template <detail::Differentiable T> T asin(const T& x) { return x.chain(detail::rules::of_asin(x.value())); }
template <detail::Differentiable T> T acos(const T& x) { return x.chain(detail::rules::of_acos(x.value())); }
template <detail::Differentiable T> T atan(const T& x) { return x.chain(detail::rules::of_atan(x.value())); }
template <detail::Differentiable T> T sinh(const T& x) { return x.chain(detail::rules::of_sinh(x.value())); }
template <detail::Differentiable T> T cosh(const T& x) { return x.chain(detail::rules::of_cosh(x.value())); }
template <detail::Differentiable T> T tanh(const T& x) { return x.chain(detail::rules::of_tanh(x.value())); }
template <detail::Differentiable T> T erf(const T& x) { return x.chain(detail::rules::of_erf(x.value())); }
template <detail::Differentiable T> T erfc(const T& x) { return x.chain(detail::rules::of_erfc(x.value())); }
template <detail::Differentiable T> T lgamma(const T& x) { return x.chain(detail::rules::of_lgamma(x.value())); }
template <detail::Differentiable T> T softplus(const T& x) { return x.chain(detail::rules::of_softplus(x.value())); }
template <detail::Differentiable T> T logistic(const T& x) { return x.chain(detail::rules::of_logistic(x.value())); }
template <detail::Differentiable T> T square(const T& x) { return x * x; }
// clang-format on

inline double softplus(double x) { return detail::rules::of_softplus(x)[0]; }
inline double logistic(double x) { return detail::rules::of_logistic(x)[0]; }
inline double square(double x) { return x * x; }

/// `a` where the condition holds and `b` elsewhere. A NaN on the side not taken does no harm.
template <class Condition, class A, detail::Operands<A> B>
auto where(const Condition& condition, const A& a, const B& b) {
  using T = decltype(a + b);
  return T::select(condition, T(a), T(b));
}

/// A negative base is allowed wherever the exponent is a whole number that does not vary.
template <class A, detail::Operands<A> B>
auto pow(const A& base, const B& exponent) {
  if constexpr (std::is_arithmetic_v<B>) {
    return base.chain(detail::rules::of_power(base.value(), static_cast<double>(exponent)));
  } else {
    using T = decltype(base * exponent);
    const auto to_constant = [&] {
      return T(base).chain(detail::rules::of_power(T(base).value(), exponent.value()));
    };
    if constexpr (std::is_same_v<B, typename T::Datum>) {
      return to_constant();
    } else {
      using std::log;
      const T varying = exp(exponent * log(base));
      const auto fixed = exponent.is_constant() || (T(base) == 0.0 && exponent == 0.0);
      return detail::simd::any(fixed) ? T::select(fixed, to_constant(), varying) : varying;
    }
  }
}

/// log(e^a + e^b), without overflow.
template <class A, detail::Operands<A> B>
auto log_sum_exp(const A& a, const B& b) {
  const auto larger = where(a > b, a, b);
  const auto smaller = where(a > b, b, a);
  return where(smaller == -detail::infinity, larger, larger + softplus(smaller - larger));
}

inline double log_sum_exp(double a, double b) {
  return std::min(a, b) == -detail::infinity ? std::max(a, b)
                                             : std::max(a, b) + softplus(-std::abs(a - b));
}

/// log(sum(exp(values))) of an Eigen vector or array, without overflow.
template <class Values>
typename Values::Scalar log_sum_exp(const Eigen::DenseBase<Values>& values) {
  using std::exp, std::log;
  const auto& all = values.eval();
  double largest = -detail::infinity;
  for (Index k = 0; k < all.size(); ++k) largest = std::max(largest, detail::value_of(all(k)));
  if (std::isinf(largest)) return largest;
  typename Values::Scalar total = 0;
  for (Index k = 0; k < all.size(); ++k) total += exp(all(k) - largest);
  return largest + log(total);
}

}  // namespace fmala
