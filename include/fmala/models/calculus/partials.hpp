#pragma once

#include <utility>

namespace fmala::detail {

/// Calls body(integral_constant<0>) ... body(integral_constant<Count - 1>).
template <int Count, class Body>
[[gnu::always_inline]] inline void unrolled(Body&& body) {
  [&]<int... K>(std::integer_sequence<int, K...>) { (body(std::integral_constant<int, K>{}), ...); }
  (std::make_integer_sequence<int, Count>{});
}

/// The distinct partial derivatives in N variables, numbered by order: the value, then those by
/// a; by a >= b; by a >= b >= c.
template <int N>
struct Partials {
  static constexpr int pairs = N * (N + 1) / 2;
  static constexpr int triples = pairs * (N + 2) / 3;

  static constexpr int up_to(int order) {
    return 1 + (order > 0 ? N : 0) + (order > 1 ? pairs : 0) + (order > 2 ? triples : 0);
  }

  static constexpr int of(int a) { return 1 + a; }
  static constexpr int of(int a, int b) {
    return a < b ? of(b, a) : up_to(1) + a * (a + 1) / 2 + b;
  }
  static constexpr int of(int a, int b, int c) {
    if (a < b) return of(b, a, c);
    return b < c ? of(a, c, b) : up_to(2) + a * (a + 1) * (a + 2) / 6 + b * (b + 1) / 2 + c;
  }

  struct Variables {
    int order, a, b, c;
  };

  static constexpr Variables variables(int index) {
    for (int a = 0; a < N; ++a) {
      if (index == of(a)) return {1, a, 0, 0};
      for (int b = 0; b <= a; ++b) {
        if (index == of(a, b)) return {2, a, b, 0};
        for (int c = 0; c <= b; ++c) {
          if (index == of(a, b, c)) return {3, a, b, c};
        }
      }
    }
    return {0, 0, 0, 0};
  }
};

}  // namespace fmala::detail
