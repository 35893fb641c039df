#pragma once

#include "fmala/models/calculus/wiring.hpp"

namespace fmala::detail {

/// A sparse design matrix A, for the chain rule from its rows' predictors back to x.
///
/// Each tile of rows is a few layers, and a layer gives each row at most one entry. A column that
/// much of the tile shares, such as a fixed effect's, is a layer of its own and needs no indices.
template <class Int = int>
class [[FMALA_WIDTH_TAG]] SparseDesign {
 public:
  struct Entry {
    Int column;
    double value;
  };

  /// `entries_of(i, out)` appends row i's entries, which may repeat a column.
  template <class EntriesOf>
  [[gnu::cold]] SparseDesign(Index rows, Index columns, EntriesOf entries_of)
      : rows_(rows), columns_(columns) {
    std::vector<std::vector<Entry>> tile(tile_size);
    std::vector<int> uses(columns);
    for (Index first = 0; first < rows; first += tile_size) {
      for (Index k = 0; k < tile_size; ++k) {
        tile[k].clear();
        if (first + k < rows) entries_of(first + k, tile[k]);
        merge_repeats(tile[k]);
      }
      add_tile(tile, uses);
    }
  }

  Index rows() const { return rows_; }
  Index cols() const { return columns_; }

  /// Of the gradient, or of all three derivatives, in the units of adapt/work_model.hpp.
  double cost(bool third) const {
    double total = 0;
    for (const Tile& tile : tiles_) {
      const auto layers = static_cast<double>(tile.end - tile.first);
      const auto listed = static_cast<double>(tile.end - tile.listed);
      total += 4 + 0.4 * layers + 2.5 * listed + (third ? layers * (0.2 * layers + 2 * listed) : 0);
    }
    return tile_size * total;
  }

  /// In the order in which `add_curvature` and `variances` read their slots.
  void for_pairs(Index offset, const PairVisitor& visit) const {
    for (const Tile& tile : tiles_) {
      for_layer_pairs(tile, [&](const Layer& a, const Layer& b, Index n) {
        bool met = false;
        for (Index k = 0; k < tile_size; ++k) {
          const bool both = values_[a.values].values[k] != 0 && values_[b.values].values[k] != 0;
          met = met || both;
          if (n > 1) visit(both ? offset + column(a, k) : -1, offset + column(b, k));
        }
        if (n == 1) visit(met ? offset + a.column : -1, offset + b.column);
      });
    }
  }

  /// out = (the tile of rows from `first`) x
  [[gnu::noinline]] void predict(Index first, const double* x, TileRow& out) const {
    const Tile& tile = tiles_[first / tile_size];
    out.values.fill(0);
    TileRow spare;
    for (Index l = tile.first; l < tile.end; ++l)
      add_product(values_[layers_[l].values], gather(x, places(layers_[l]), tile_size, spare), 1,
                  out);
  }

  /// out += (that tile)^T slopes
  [[gnu::noinline]] void pull_back(Index first, const TileRow& slopes, double* out) const {
    const Tile& tile = tiles_[first / tile_size];
    for (Index l = tile.first; l < tile.end; ++l)
      add_weighted(slopes, layers_[l], out, places(layers_[l]));
  }

  /// hessian += (that tile)^T diag(bends) (that tile)
  [[gnu::noinline]] void add_curvature(Index first, const TileRow& bends,
                                       const std::vector<int>& slots, double* hessian) const {
    const Tile& tile = tiles_[first / tile_size];
    const int* slot = slots.data() + tile.slots;
    TileRow weighted;
    for_layer_pairs(tile, [&](const Layer& a, const Layer& b, Index n) {
      if (&b == &layers_[tile.first]) multiply(bends, values_[a.values], weighted);
      add_weighted(weighted, b, hessian, slot_places(std::exchange(slot, slot + n), n));
    });
  }

  /// The diagonal of (that tile) Sigma (that tile)^T.
  [[gnu::noinline]] void variances(Index first, const double* sigma, const std::vector<int>& slots,
                                   TileRow& out) const {
    const Tile& tile = tiles_[first / tile_size];
    const int* slot = slots.data() + tile.slots;
    out.values.fill(0);
    TileRow both;
    TileRow spare;
    for_layer_pairs(tile, [&](const Layer& a, const Layer& b, Index n) {
      multiply(values_[a.values], values_[b.values], both);
      add_product(both,
                  gather(sigma, slot_places(std::exchange(slot, slot + n), n), tile_size, spare),
                  &a == &b ? 1 : 2, out);
    });
  }

 private:
  struct Layer {
    Index column;   // -1 if it has a list
    Index indices;  // where that starts
    Index values;   // all layers of ones share the first row
  };
  /// Its layers, of which those from `listed` on have lists; and where its slots start.
  struct Tile {
    Index first, listed, end, slots;
  };

  Index column(const Layer& layer, Index k) const {
    return layer.column >= 0 ? layer.column : indices_[layer.indices + k];
  }
  Places places(const Layer& layer) const {
    return layer.column >= 0 ? Places{.first = layer.column, .repeated = true}
                             : Places{.indices = &indices_[layer.indices]};
  }
  static Places slot_places(const int* slots, Index n) {
    return n == 1 ? Places{.first = *slots, .repeated = true} : Places{.indices = slots};
  }

  /// Calls visit(a, b, the number of their slots) for b up to a.
  template <class Visit>
  void for_layer_pairs(const Tile& tile, Visit visit) const {
    for (Index a = tile.first; a < tile.end; ++a) {
      for (Index b = tile.first; b <= a; ++b)
        visit(layers_[a], layers_[b], a < tile.listed ? 1 : tile_size);
    }
  }

  static void multiply(const TileRow& a, const TileRow& b, TileRow& out) {
    for (Index k = 0; k < tile_size; k += simd::lanes)
      simd::store(&out.values[k], simd::load(&a.values[k]) * simd::load(&b.values[k]));
  }

  static void add_product(const TileRow& a, const double* b, double weight, TileRow& out) {
    for (Index k = 0; k < tile_size; k += simd::lanes)
      simd::store(&out.values[k], simd::load(&out.values[k]) +
                                      weight * simd::load(&a.values[k]) * simd::load(b + k));
  }

  void add_weighted(const TileRow& row, const Layer& layer, double* array, Places to) const {
    if (to.repeated) {
      array[to.first] += dot(row.values.data(), values_[layer.values].values.data(), tile_size);
    } else if (layer.values == 0) {
      add_at(array, to, tile_size, row);
    } else {
      TileRow product;
      multiply(row, values_[layer.values], product);
      add_at(array, to, tile_size, product);
    }
  }

  static void merge_repeats(std::vector<Entry>& row) {
    std::stable_sort(row.begin(), row.end(),
                     [](const Entry& a, const Entry& b) { return a.column < b.column; });
    for (std::size_t k = 1; k < row.size(); ++k) {
      if (row[k].column == row[k - 1].column) row[k].value += std::exchange(row[k - 1].value, 0);
    }
    std::erase_if(row, [](const Entry& entry) { return entry.value == 0; });
  }

  /// `uses` is zero throughout, before and after.
  [[gnu::cold]] void add_tile(const std::vector<std::vector<Entry>>& rows, std::vector<int>& uses) {
    std::vector<int> shared;
    for (const std::vector<Entry>& row : rows) {
      for (const Entry& entry : row) {
        if (++uses[entry.column] == tile_size / 4) shared.push_back(entry.column);
      }
    }
    std::sort(shared.begin(), shared.end());
    std::vector<TileRow> values(shared.size(), TileRow{});
    const Index first_index = count(indices_);
    for (Index k = 0; k < tile_size; ++k) {
      Index next = count(shared);
      for (const Entry& entry : rows[k]) {
        uses[entry.column] = 0;
        const auto found = std::lower_bound(shared.begin(), shared.end(), entry.column);
        const bool listed = found == shared.end() || *found != entry.column;
        if (listed && next == count(values)) {
          values.emplace_back().values.fill(0);
          indices_.resize(indices_.size() + tile_size, entry.column);
        }
        if (listed) indices_[first_index + (next - count(shared)) * tile_size + k] = entry.column;
        values[listed ? next++ : found - shared.begin()].values[k] = entry.value;
      }
    }
    const Tile tile{count(layers_), count(layers_) + count(shared), count(layers_) + count(values),
                    slots_};
    for (Index l = 0; l < count(values); ++l) {
      const bool ones = values[l].values == values_[0].values;
      layers_.push_back({l < count(shared) ? shared[l] : -1,
                         first_index + (l - count(shared)) * tile_size, ones ? 0 : count(values_)});
      if (!ones) values_.push_back(values[l]);
    }
    tiles_.push_back(tile);
    for_layer_pairs(tile, [&](const Layer& /*a*/, const Layer& /*b*/, Index n) { slots_ += n; });
  }

  static TileRow ones() {
    TileRow row;
    row.values.fill(1);
    return row;
  }

  Index rows_, columns_;
  Index slots_ = 0;
  std::vector<Tile> tiles_;
  std::vector<Layer> layers_;
  std::vector<int> indices_;
  std::vector<TileRow> values_{ones()};
};

/// Adds function(design.row(i) . x, data[i]...) over the rows, and returns the sum. x starts at
/// `offset`.
template <class Design, class Function, std::size_t K, class H>
double add_rows(const Design& design, Index offset, const Function& function,
                const std::array<Datum, K>& data, const Wiring& wiring, const Vector& x,
                Derivatives needs, const H& sigma, Evaluation<H>& out) {
  wiring.require_room(needs);
  const bool third = needs >= Derivatives::laplacian;
  TermTile<1, K> tile;
  TileRow predictors;
  TileRow variances;
  double total = 0;
  for (Index first = 0; first < design.rows(); first += tile_size) {
    tile.size = std::min(tile_size, design.rows() - first);
    design.predict(first, x.data() + offset, predictors);
    if (third) design.variances(first, sigma.values().data(), wiring.slots, variances);
    total += tile.evaluate_at(function, data, first, predictors, needs, &variances);
    if (needs >= Derivatives::gradient)
      design.pull_back(first, tile.slopes(), out.gradient.data() + offset);
    if (needs >= Derivatives::hessian)
      design.add_curvature(first, tile.second_derivatives(0), wiring.slots,
                           out.hessian.values().data());
    if (third && tile.third_derivatives() != nullptr)
      design.pull_back(first, *tile.third_derivatives(), out.laplacian.data() + offset);
  }
  return total;
}

}  // namespace fmala::detail
