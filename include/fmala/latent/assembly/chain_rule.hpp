#pragma once

#include "fmala/latent/assembly/row_kernel.hpp"

namespace fmala::detail {

/// Where a kernel was given h(u) as its predictor j, takes its partials back to u, in place. `h`
/// has the value and the three derivatives.
inline void apply_chain_rule(const PartialRows<1>& h, int j, const Rows& rows) {
  const int n = static_cast<int>(rows.predictors.size());
  TileRow *const first = rows.partials + 1, *const second = first + n,
                 *const third = second + n * (n + 1) / 2;
  const auto pair = [&](int a, int b) { return second + Partials<0>::of(a, b) - 1; };
  const auto triple = [&](int a, int b, int c) { return third + Partials<0>::of(a, b, c) - 1; };
  for (Index k = 0; k < rows.size; k += simd::lanes) {
    const auto at = [k](const TileRow* row) { return simd::load(&row->values[k]); };
    const auto set = [k](TileRow* row, simd::Pack value) { simd::store(&row->values[k], value); };
    const simd::Pack d1 = at(&h[1]), own = at(first + j);
    set(first + j, own * d1);
    if (!rows.curved) continue;
    const simd::Pack d2 = at(&h[2]), twice = at(pair(j, j));
    set(triple(j, j, j), (at(triple(j, j, j)) * d1 * d1 + 3.0 * twice * d2) * d1 + own * at(&h[3]));
    set(pair(j, j), twice * d1 * d1 + own * d2);
    for (int a = 0; a < n; ++a) {
      if (a == j) continue;
      set(triple(j, j, a), at(triple(j, j, a)) * d1 * d1 + at(pair(j, a)) * d2);
      set(pair(j, a), at(pair(j, a)) * d1);
      for (int b = 0; b <= a; ++b) {
        if (b != j) set(triple(j, a, b), at(triple(j, a, b)) * d1);
      }
    }
  }
}

}  // namespace fmala::detail
