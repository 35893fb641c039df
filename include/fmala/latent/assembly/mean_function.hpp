#pragma once

#include "fmala/latent/assembly/row_kernel.hpp"

namespace fmala::detail {

/// eta as a function of some parameters, which are the last of a response's predictors.
struct MeanFunction {
  /// For so many rows of a tile, it writes the value and then the slope in each parameter.
  using Evaluate = std::function<void(std::span<const TileRow> parameters,
                                      std::span<const TileRow> data, Index rows, TileRow* out)>;

  Index parameters;
  std::vector<Vector> data;  // of each row
  Evaluate evaluate;

  /// The data of so many rows. The last is repeated up to a whole tile.
  template <class RowAt>
  std::vector<TileRow> tile_of(Index size, RowAt row_at) const {
    std::vector<TileRow> tile(data.size());
    for (std::size_t j = 0; j < data.size(); ++j) {
      for (Index k = 0; k < tile_size; ++k)
        tile[j].values[k] = data[j][row_at(std::min(k, size - 1))];
    }
    return tile;
  }

  /// Adds it to `size` values of eta. `fill(first, count, parameters, data)` gives each tile's
  /// inputs.
  template <class Fill>
  void add_values(Index size, double* eta, Fill fill) const {
    std::vector<TileRow> at(parameters, TileRow{}), known(data.size(), TileRow{}),
        out(parameters + 1);
    for (Index first = 0; first < size; first += tile_size) {
      const Index rows = std::min(tile_size, size - first);
      fill(first, rows, at, known);
      evaluate(at, known, rows, out.data());
      subtract(-1, out[0].values.data(), eta + first, rows);
    }
  }
};

/// From a kernel's partials in its n predictors to those in all, given eta's `slopes` in the
/// others. eta's own curvature is left out, as by Gauss and Newton, so a concave kernel stays so.
inline void add_linearised_partials(const TileRow* given, int n, std::span<const TileRow> slopes,
                                    bool curved, TileRow* out) {
  using P = Partials<0>;
  const int all = n + static_cast<int>(slopes.size());
  const auto inner = [n](int a) { return a < n ? a : 0; };
  const auto write = [&](Index from, std::initializer_list<int> by) {
    *out = given[from];
    for (const int a : by) {
      for (Index k = 0; k < tile_size && a >= n; k += simd::lanes) {
        const simd::Pack own = simd::load(&out->values[k]);  // 0 in a row that does not count
        simd::store(&out->values[k], own == 0.0 ? own : own * simd::load(&slopes[a - n].values[k]));
      }
    }
    ++out;
  };
  write(0, {});
  for (int a = 0; a < all; ++a) write(1 + inner(a), {a});
  for (int a = 0; a < all && curved; ++a) {
    for (int b = 0; b <= a; ++b) write(n + P::of(inner(a), inner(b)), {a, b});
  }
  for (int a = 0; a < all && curved; ++a) {
    for (int b = 0; b <= a; ++b) {
      for (int c = 0; c <= b; ++c)
        write(n + n * (n + 1) / 2 + P::of(inner(a), inner(b), inner(c)), {a, b, c});
    }
  }
}

}  // namespace fmala::detail
