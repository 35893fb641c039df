#pragma once

#include "fmala/core/text.hpp"
#include "fmala/models/calculus/special_rules.hpp"
#include "fmala/models/taylor.hpp"

// What lets one formula serve any mix of doubles, Var, a term's arguments and its data.
namespace fmala::detail::mixed {

using simd::Mask;
using simd::Pack;

/// A double goes through the vector code too. That has no side effect, unlike the standard
/// library's, so the compiler takes the log of a captured sd out of a loop over terms.
template <class T, class Rule>
T apply(const T& x, Rule rule) {
  if constexpr (std::is_same_v<T, double>) {
    return rule(simd::splat(x))[0][0];
  } else if constexpr (Recordable<T>) {
    return apply_rule(x, []<class V>(V v, double /*parameter*/) {
      if constexpr (std::is_same_v<V, double>) {
        const rules::Jet<Pack> f = Rule()(simd::splat(v));
        return rules::Jet<double>{f[0][0], f[1][0], f[2][0], f[3][0]};
      } else {
        return Rule()(v);
      }
    });
  } else {
    return x.chain(rule(x.value()));
  }
}

inline double log(double x) { return simd::log(simd::splat(x))[0]; }
inline double log1p(double x) { return simd::log1p(simd::splat(x))[0]; }
inline double exp(double x) { return simd::exp(simd::splat(x))[0]; }

// clang-format off
template <class T> T exp_excess(const T& x) { return apply(x, [](Pack v) { return rules::of_exp_excess(v); }); }
template <class T> T stirling_error(const T& x) { return apply(x, [](Pack v) { return rules::of_stirling_error(v); }); }
template <class T> T log_normal_cdf(const T& x) { return apply(x, [](Pack v) { return rules::of_log_normal_cdf(v); }); }
template <class T> T small_log_factorial(const T& n) { return apply(n, [](Pack v) { return rules::Jet<Pack>{rules::small_log_factorial(v)}; }); }
// clang-format on

/// x without its derivatives: a double, or a datum.
template <class T>
auto fixed(const T& x) {
  if constexpr (std::is_same_v<decltype(value_of(x)), double>) {
    return value_of(x);
  } else {
    return Taylor<0, 0>::variable(x.value(), 0);
  }
}

/// The same for a number that is only compared. A Var stays one, so that it can still be recorded.
template <class T>
auto to_compare(const T& x) {
  if constexpr (Recordable<T>) {
    return x;
  } else {
    return fixed(x);
  }
}

template <class T>
auto is_count(const T& number) {
  const auto n = value_of(number);
  if constexpr (std::is_same_v<decltype(n), const double>) {
    return n >= 0 && n == std::floor(n);
  } else {
    return (n >= 0x1p51) | ((n >= 0.0) & (n == simd::nearest_integer(n)));
  }
}

/// `where`, for any mix of numbers and either kind of condition.
template <class Condition, class A, class B>
auto choose(const Condition& condition, const A& a, const B& b) {
  using Sum = decltype(a + b);
  if constexpr (std::is_same_v<Condition, bool>) {
    return condition ? Sum(a) : Sum(b);
  } else {
    using T = std::conditional_t<std::is_arithmetic_v<Sum>, Taylor<0, 0>, Sum>;
    return T::select(condition, T(a), T(b));
  }
}

/// choose(condition, rare(), usual()), which calls `rare` only if some lane needs it.
template <class Condition, class Rare, class Usual>
auto branch(const Condition& condition, Rare rare, Usual usual) {
  using T = decltype(choose(condition, rare(), usual()));
  if constexpr (std::is_same_v<Condition, bool>) {
    return condition ? T(rare()) : T(usual());
  } else {
    const T common(usual());
    if (!simd::any(condition)) [[likely]]
      return common;
    return choose(condition, rare(), common);
  }
}

/// log(1 + x^2). A huge x is scaled down first, or x^2 and the derivatives would overflow.
template <class T>
T log1p_square(const T& x) {
  const auto huge = [&] {
    return log(square(x / fixed(x))) + 2.0 * log(choose(x < 0.0, -fixed(x), fixed(x)));
  };
  return branch(square(to_compare(x)) > 1e100, huge,
                [&] { return apply(x, [](Pack v) { return rules::of_log1p_square(v); }); });
}

/// c x, where 0 times minus infinity is 0.
template <class C, class X>
auto weighted(const C& c, const X& x) {
  return c * choose(c == 0.0, choose(x == -infinity, 0.0, x), x);
}

/// `log_density` where the condition holds, and minus infinity elsewhere.
template <class Condition, class T>
auto only_if(const Condition& condition, const T& log_density) {
  return choose(condition, log_density, -infinity);
}

template <class T>
concept Sequence = requires(const T& values) {
  values.size();
  values[0];
};

template <class T>
decltype(auto) evaluated(const T& x) {
  if constexpr (EigenObject<T>) {
    return x.eval();
  } else {
    return x;
  }
}

/// Entry i of a vector. A number stands for every entry.
template <class T>
auto entry(const T& x, Index i) {
  if constexpr (Sequence<T>) {
    return entry(static_cast<typename T::value_type>(x[i]), 0);
  } else if constexpr (Differentiable<T>) {
    return x;
  } else {
    return static_cast<double>(x);
  }
}

/// Calls Formula::of on numbers, or sums it over vectors, with numbers standing for every entry.
template <class Formula>
struct Summed {
  template <class... Arguments>
  auto operator()(const Arguments&... arguments) const {
    if constexpr ((Sequence<Arguments> || ...)) {
      return sum(evaluated(arguments)...);
    } else {
      return Formula::of(entry(arguments, 0)...);
    }
  }

 private:
  template <class... Arguments>
  static auto sum(const Arguments&... arguments) {
    Index n = -1;
    const auto measure = [&]<class T>(const T& x) {
      if constexpr (Sequence<T>) {
        if (n >= 0 && count(x) != n)
          fail({"fmala::lpdf: one argument has ", n, " entries and another ", x.size(),
                "; vectors must have the same length"});
        n = count(x);
      }
    };
    (measure(arguments), ...);
    decltype(Formula::of(entry(arguments, 0)...)) total = 0.0;
    for (Index i = 0; i < n; ++i) total += Formula::of(entry(arguments, i)...);
    return total;
  }
};

}  // namespace fmala::detail::mixed
