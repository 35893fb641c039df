#pragma once

#include "fmala/core/pack.hpp"

// Arithmetic with about 25 bits more than a double has.
namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

/// head + tail, where the head is so short that a product of two is exact.
struct Extended {
  Pack head, tail;

  static Pack shortened(Pack x) { return from_bits(to_bits(x) & ~((std::uint64_t{1} << 27) - 1)); }

  static Extended of(Pack value, Pack error) {
    const Pack head = shortened(value + error);
    return {head, as_rounded(value - head) + error};
  }

  Pack rounded() const { return as_rounded(head + tail); }

  /// `inverse` is 1 / divisor, rounded.
  Extended over(const Extended& divisor, Pack inverse) const {
    const Pack first = shortened(rounded() * inverse);
    return {first,
            (as_rounded(head - first * divisor.head) + as_rounded(tail - first * divisor.tail)) *
                inverse};
  }
};

/// value + error -= a b
inline void subtract_product(const Extended& a, const Extended& b, Pack& value, Pack& error) {
  const Pack product = as_rounded(a.head * b.head);
  const Pack rest = as_rounded(value - product);
  const Pack taken = as_rounded(value - rest);
  error += as_rounded(as_rounded(value - as_rounded(rest + taken)) + as_rounded(taken - product)) -
           (a.head * b.tail + a.tail * b.rounded());
  value = rest;
}

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
