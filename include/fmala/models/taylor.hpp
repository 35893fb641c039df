#pragma once

#include "fmala/models/calculus/partials.hpp"
#include "fmala/models/math.hpp"

namespace fmala {
namespace detail {
struct StoredPartials;
}

/// What a term's lambda receives: a value and its partial derivatives up to `Order` in the term's
/// N arguments, for a whole pack of terms at once. Data arrive as Taylor<0, 0>.
///
/// Boost.Math's autodiff and Eigen's AutoDiffScalar take tens of times longer for this job
/// (benchmarks/autodiff.cpp): they work on one term at a time and ignore the symmetry.
template <int N, int Order>
class [[FMALA_WIDTH_TAG]] Taylor {
  using Pack = detail::simd::Pack;
  using P = detail::Partials<N>;
  static constexpr int size = P::up_to(Order);

 public:
  using DifferentiableTag = void;
  using Datum = Taylor<0, 0>;

  Taylor() = default;
  Taylor(double constant) { d_[0] = detail::simd::splat(constant); }
  template <std::same_as<Datum> D>
  requires(N > 0) Taylor(const D& constant) { d_[0] = constant.value(); }

  /// Argument number `a` of the term, or a datum if N = 0.
  static Taylor variable(Pack value, int a) {
    Taylor x;
    x.d_[0] = value;
    x.degree_ = std::min(Order, 1);
    if constexpr (Order > 0) x.d_[P::of(a)] = detail::simd::splat(1);
    return x;
  }

  Pack value() const { return d_[0]; }
  Pack operator[](int partial) const { return d_[partial]; }

  template <class Constant>
  Taylor plus(Constant c) const {
    Taylor out = *this;
    out.d_[0] += c;
    return out;
  }

  template <class Constant>
  Taylor times(Constant c) const {
    return generate(degree_, [&](auto k) { return d_[k] * c; });
  }

  Taylor add(const Taylor& other, double sign) const {
    return generate(std::max(degree_, other.degree_),
                    [&](auto k) { return d_[k] + sign * other.d_[k]; });
  }

  /// Leibniz's rule.
  Taylor multiply(const Taylor& other) const {
    const auto one_way = [&](int i, int j) {
      return has(i) && other.has(j) ? d_[i] * other.d_[j] : nothing();
    };
    const auto both_ways = [&](int i, int j) { return one_way(i, j) + one_way(j, i); };
    return generate(degree_ + other.degree_, [&](auto k) {
      constexpr auto by = P::variables(decltype(k)::value);
      if constexpr (by.order == 0) {
        return one_way(0, 0);
      } else if constexpr (by.order == 1) {
        return both_ways(0, k);
      } else if constexpr (by.order == 2) {
        return both_ways(0, k) + both_ways(P::of(by.a), P::of(by.b));
      } else {
        constexpr std::array pair{P::of(by.b, by.c), P::of(by.a, by.c), P::of(by.a, by.b)};
        return both_ways(0, k) + both_ways(P::of(by.a), pair[0]) + both_ways(P::of(by.b), pair[1]) +
               both_ways(P::of(by.c), pair[2]);
      }
    });
  }

  /// The lanes that do not vary with the arguments, such as b * dose for a dose of 0.
  detail::simd::Mask is_constant() const {
    detail::simd::Mask constant = Pack{} == 0.0;
    detail::unrolled<size>([&](auto k) {
      if (k > 0 && has(k)) constant &= d_[k] == 0.0;
    });
    return constant;
  }

  /// A function of this, given its derivatives at value(). A function of a constant is a constant,
  /// even where its slope is infinite; and an infinite value counts as a constant.
  Taylor chain(const detail::rules::Jet<Pack>& f) const {
    Taylor out = compose(f);
    const detail::simd::Mask fixed = is_constant() | (detail::simd::abs(d_[0]) == detail::infinity);
    detail::unrolled<size>([&](auto k) {
      if (k > 0 && out.has(k)) out.d_[k] = fixed ? Pack{} : out.d_[k];
    });
    return out;
  }

  static Taylor select(detail::simd::Mask mask, const Taylor& a, const Taylor& b) {
    return generate(std::max(a.degree_, b.degree_),
                    [&](auto k) -> Pack { return mask ? a.d_[k] : b.d_[k]; });
  }

  /// False if this partial derivative is known to be zero.
  bool has(int partial) const { return partial < P::up_to(degree_); }

 private:
  friend struct detail::StoredPartials;

  /// Faa di Bruno's formula.
  Taylor compose(const detail::rules::Jet<Pack>& f) const {
    const auto with = [&](int i, Pack factor) { return has(i) ? factor * d_[i] : nothing(); };
    return generate(degree_ > 0 ? Order : 0, [&](auto k) {
      constexpr auto by = P::variables(decltype(k)::value);
      if constexpr (by.order == 0) {
        return f[0];
      } else if constexpr (by.order == 1) {
        return f[1] * d_[k];
      } else if constexpr (by.order == 2) {
        return with(k, f[1]) + f[2] * d_[P::of(by.a)] * d_[P::of(by.b)];
      } else {
        constexpr std::array pair{P::of(by.b, by.c), P::of(by.a, by.c), P::of(by.a, by.b)};
        const Pack a = d_[P::of(by.a)];
        const Pack b = d_[P::of(by.b)];
        const Pack c = d_[P::of(by.c)];
        return with(k, f[1]) + with(pair[0], f[2] * a) + with(pair[1], f[2] * b) +
               with(pair[2], f[2] * c) + f[3] * a * b * c;
      }
    });
  }

  /// Adding minus zero changes nothing, so the compiler drops the addition.
  static Pack nothing() { return -Pack{}; }

  template <class Partial>
  static Taylor generate(int degree, Partial partial) {
    Taylor out;
    out.degree_ = std::min(degree, Order);
    detail::unrolled<size>([&](auto k) { out.d_[k] = out.has(k) ? partial(k) : Pack{}; });
    return out;
  }

  // Partials of a higher order than this are zero. It is a constant once a term is inlined, so a
  // linear or quadratic expression costs what it would by hand.
  int degree_ = 0;
  std::array<Pack, size> d_{};
};

}  // namespace fmala
