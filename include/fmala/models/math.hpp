#pragma once

#include <concepts>
#include <functional>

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

/// A Var, whose operations can be recorded.
template <class T>
concept Recordable = requires(const T& x) {
  x.recorded();
};

/// f(x), where `rule(value, parameter)` gives f's Jet.
template <class T, class Rule>
T apply_rule(const T& x, Rule rule, double parameter = 0) {
  if constexpr (Recordable<T>) {
    return x.apply(rule, parameter);
  } else {
    return x.chain(rule(x.value(), parameter));
  }
}

template <class T>
T reciprocal(const T& x) {
  return apply_rule(x, [](auto v, double /*parameter*/) { return rules::of_reciprocal(v); });
}

template <class T>
T power(const T& x, double exponent) {
  return apply_rule(
      x, [](auto v, double p) { return rules::of_power(v, p); }, exponent);
}

template <class A, class B, class Order>
auto compare(const A& a, const B& b, Order order) {
  if constexpr (Recordable<A> || Recordable<B>) {
    const auto [first, second] = std::conditional_t<Recordable<A>, A, B>::compared(a, b);
    return order(first, second);
  } else {
    return order(value_of(a), value_of(b));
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
template <class T, detail::ConstantFor<T> C> inline T operator/(const C& c, const T& x) { return detail::reciprocal(x) * c; }

template <detail::Differentiable T, detail::Operands<T> U> inline T& operator+=(T& a, const U& b) { return a = a + b; }
template <detail::Differentiable T, detail::Operands<T> U> inline T& operator-=(T& a, const U& b) { return a = a - b; }
template <detail::Differentiable T, detail::Operands<T> U> inline T& operator*=(T& a, const U& b) { return a = a * b; }
template <detail::Differentiable T, detail::Operands<T> U> inline T& operator/=(T& a, const U& b) { return a = a / b; }

// In a term these compare several terms at once, and give a mask for `where`.
template <class A, detail::Operands<A> B> auto operator<(const A& a, const B& b) { return detail::compare(a, b, std::less<>()); }
template <class A, detail::Operands<A> B> auto operator>(const A& a, const B& b) { return detail::compare(a, b, std::greater<>()); }
template <class A, detail::Operands<A> B> auto operator<=(const A& a, const B& b) { return detail::compare(a, b, std::less_equal<>()); }
template <class A, detail::Operands<A> B> auto operator>=(const A& a, const B& b) { return detail::compare(a, b, std::greater_equal<>()); }
template <class A, detail::Operands<A> B> auto operator==(const A& a, const B& b) { return detail::compare(a, b, std::equal_to<>()); }
template <class A, detail::Operands<A> B> auto operator!=(const A& a, const B& b) { return detail::compare(a, b, std::not_equal_to<>()); }

template <detail::Differentiable T> T exp(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_exp(v); }); }
template <detail::Differentiable T> T expm1(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_expm1(v); }); }
template <detail::Differentiable T> T log(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_log(v); }); }
template <detail::Differentiable T> T log1p(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_log1p(v); }); }
template <detail::Differentiable T> T log2(const T& x) { return log(x) * std::numbers::log2e; }
template <detail::Differentiable T> T log10(const T& x) { return log(x) * std::numbers::log10e; }
template <detail::Differentiable T> T sqrt(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_sqrt(v); }); }
template <detail::Differentiable T> T abs(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_abs(v); }); }
template <detail::Differentiable T> T fabs(const T& x) { return abs(x); }
template <detail::Differentiable T> T sin(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_sin(v); }); }
template <detail::Differentiable T> T cos(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_cos(v); }); }
template <detail::Differentiable T> T tan(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_tan(v); }); }
template <detail::Differentiable T> T asin(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_asin(v); }); }
template <detail::Differentiable T> T acos(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_acos(v); }); }
template <detail::Differentiable T> T atan(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_atan(v); }); }
template <detail::Differentiable T> T sinh(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_sinh(v); }); }
template <detail::Differentiable T> T cosh(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_cosh(v); }); }
template <detail::Differentiable T> T tanh(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_tanh(v); }); }
template <detail::Differentiable T> T erf(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_erf(v); }); }
template <detail::Differentiable T> T erfc(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_erfc(v); }); }
template <detail::Differentiable T> T lgamma(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_lgamma(v); }); }
template <detail::Differentiable T> T softplus(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_softplus(v); }); }
template <detail::Differentiable T> T logistic(const T& x) { return detail::apply_rule(x, [](auto v, double) { return detail::rules::of_logistic(v); }); }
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
    return detail::power(base, static_cast<double>(exponent));
  } else {
    using T = decltype(base * exponent);
    const auto to_constant = [&] {
      if constexpr (detail::Recordable<T>) {
        return detail::power(T(base), exponent.value());
      } else {
        return T(base).chain(detail::rules::of_power(T(base).value(), exponent.value()));
      }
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
  if constexpr (detail::Recordable<decltype(a + b)>) {
    // Which is larger changes from point to point, so a recording must not depend on that.
    constexpr double apart = 1e4;  // within it, the sum loses under 1e-12 to cancellation
    if (const auto gap = b - a; gap.recorded() && gap < apart && gap > -apart)
      return a + softplus(gap);
  }
  const auto larger = where(a > b, a, b);
  const auto smaller = where(a > b, b, a);
  return where(smaller == -detail::infinity, larger, larger + softplus(smaller - larger));
}

inline double log_sum_exp(double a, double b) {
  return std::min(a, b) == -detail::infinity ? std::max(a, b)
                                             : std::max(a, b) + softplus(-std::abs(a - b));
}

namespace detail {

template <class T, class At>
T log_of_summed_exps(At at, Index size) {
  using std::exp, std::log;
  double largest = -infinity;
  for (Index k = 0; k < size; ++k) {
    if constexpr (Recordable<T>) {
      largest = std::max(largest, at(k).number());
    } else {
      largest = std::max(largest, value_of(at(k)));
    }
  }
  if (std::isinf(largest)) return largest;
  T total = 0;
  for (Index k = 0; k < size; ++k) total += exp(at(k) - largest);
  // A recording keeps this point's shift, which serves wherever the sum neither overflows nor
  // fades.
  if constexpr (Recordable<T>) static_cast<void>(total > 1e-280);
  return largest + log(total);
}

}  // namespace detail

/// log(sum(exp(values))) of an Eigen vector or array, without overflow.
template <class Values>
typename Values::Scalar log_sum_exp(const Eigen::DenseBase<Values>& values) {
  const auto& all = values.eval();
  return detail::log_of_summed_exps<typename Values::Scalar>([&](Index k) { return all(k); },
                                                             all.size());
}

}  // namespace fmala
