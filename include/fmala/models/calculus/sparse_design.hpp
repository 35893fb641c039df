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

  /// `entries_of(i, out)` appends row i's entries, which may repeat a column. If the `leading`
  /// columns are known to be coefficients, and the others effects, only they get layers of their
  /// own.
  template <class EntriesOf>
  [[gnu::cold]] SparseDesign(Index rows, Index columns, EntriesOf entries_of, Index leading = -1)
      : rows_(rows), columns_(columns), leading_(leading) {
    std::vector<std::vector<Entry>> tile(tile_size);
    std::vector<int> uses(columns);
    for (Index first = 0; first < rows; first += tile_size) {
      tile.resize(std::min(tile_size, rows - first));
      for (Index k = 0; k < count(tile); ++k) {
        tile[k].clear();
        entries_of(first + k, tile[k]);
        merge_repeats(tile[k]);
      }
      add_tile(tile, uses);
    }
  }

  Index rows() const { return rows_; }
  Index cols() const { return columns_; }

  /// Of the gradient, or of all three derivatives, in the units of target/work_model.hpp.
  double cost(bool third) const { return costs_.at(third ? 1 : 0); }

  /// In the order in which `lay_track` reads their slots.
  void for_pairs(Index offset, const PairVisitor& visit) const {
    for (const Tile& tile : tiles_) {
      for_layer_pairs(tile, [&](Index a, Index b) {
        const bool listed = a >= tile.listed;
        bool met = false;
        for (Index k = 0; k < tile.rows; ++k) {
          const bool both = values_of(a).values[k] != 0 && values_of(b).values[k] != 0;
          met = met || both;
          if (listed) visit(both ? offset + columns_of_[a][k] : -1, offset + columns_of_[b][k]);
        }
        if (!listed) visit(met ? offset + columns_of_[a][0] : -1, offset + columns_of_[b][0]);
      });
    }
  }

  /// Where `add_curvature` and `variances` find the entries of the pairs.
  [[gnu::cold]] Track lay_track(std::span<const int> slots) const {
    Track track;
    for (const Tile& tile : tiles_) {
      for_layer_pairs(tile, [&](Index a, Index /*b*/) {
        const Index n = a >= tile.listed ? tile.rows : 1;
        n > 1 ? track.append(slots.first(n)) : track.append(std::array{slots[0], slots[0]});
        slots = slots.subspan(n);
      });
    }
    return track;
  }

  /// out = (the tile of rows from `first`) x, with zeros past the last row
  [[gnu::noinline]] void predict(Index first, const double* x, TileRow& out) const {
    const Tile& tile = tiles_[first / tile_size];
    if (rows_ > most_in_cache && first + tile_size < rows_) prefetch((&tile)[1]);
    predict_shared(tile, x, out);
    for (Index l = tile.listed; l < tile.end; ++l)
      add_product(values_of(l), x, columns_of_[l], tile.rows, out);
  }

  /// out += (that tile) x, where x is 0 outside the columns from `from` to `end`
  [[gnu::noinline]] void add_columns(Index first, const double* x, Index from, Index end,
                                     TileRow& out) const {
    const Tile& tile = tiles_[first / tile_size];
    const int* const shared = shared_column_.data();
    const auto layer_of = [&](Index column) {
      return std::lower_bound(shared + tile.first, shared + tile.listed, column) - shared;
    };
    predict_shared</*Adds=*/true>({tile.rows, layer_of(from), layer_of(end), 0, 0}, x, out);
    for (Index l = tile.listed; l < tile.end; ++l)
      add_product(values_of(l), x, columns_of_[l], tile.rows, out);
  }

  /// Row i of A times x.
  double predict(Index i, const double* x) const {
    const Tile& tile = tiles_[i / tile_size];
    double total = 0;
    for (Index l = tile.first; l < tile.end; ++l)
      total += values_of(l).values[i % tile_size] * x[columns_of_[l][i % tile_size]];
    return total;
  }

  /// Calls visit(row within the tile, column, value) for the entries of the tile from `first`.
  template <class Visit>
  void for_entries(Index first, Visit visit) const {
    const Tile& tile = tiles_[first / tile_size];
    for (Index l = tile.first; l < tile.end; ++l) {
      const Places columns = columns_of_[l];
      for (Index k = 0; k < tile.rows; ++k) {
        if (const double value = values_of(l).values[k]; value != 0) visit(k, columns[k], value);
      }
    }
  }

  /// out += (that tile)^T slopes
  [[gnu::noinline]] void pull_back(Index first, const TileRow& slopes, double* out) const {
    const Tile& tile = tiles_[first / tile_size];
    for (Index l = tile.first; l < tile.end; ++l)
      add_weighted(slopes, l, out, columns_of_[l], tile.rows);
  }

  /// hessian += (that tile)^T diag(curvatures) (that tile)
  [[gnu::noinline]] void add_curvature(Index first, const TileRow& curvatures, const Track& slots,
                                       double* hessian) const {
    const Tile& tile = tiles_[first / tile_size];
    Index pair = tile.pairs;
    TileRow weighted;
    for_layer_pairs(tile, [&](Index a, Index b) {
      if (b == tile.first) multiply(curvatures, values_of(a), 1, tile.rows, weighted);
      add_weighted(weighted, b, hessian, slots[pair++], tile.rows);
    });
  }

  /// The diagonal of (that tile) Sigma (that tile)^T.
  [[gnu::noinline]] void variances(Index first, const double* sigma, const Track& slots,
                                   TileRow& out) const {
    const Tile& tile = tiles_[first / tile_size];
    Index pair = tile.pairs;
    out.values.fill(0);
    TileRow both;
    for_layer_pairs(tile, [&](Index a, Index b) {
      multiply(values_of(a), values_of(b), a == b ? 1 : 2, tile.rows, both);
      add_product(both, sigma, slots[pair++], tile.rows, out);
    });
  }

 private:
  /// Its layers, of which those from `listed` on have more than one column; and the number of its
  /// first pair of them.
  struct Tile {
    Index rows, first, listed, end, pairs;
  };

  const TileRow& values_of(Index layer) const { return values_[value_rows_[layer]]; }

  template <class Visit>
  static void for_layer_pairs(const Tile& tile, Visit visit) {
    for (Index a = tile.first; a < tile.end; ++a) {
      for (Index b = tile.first; b <= a; ++b) visit(a, b);
    }
  }

  /// A pass reads too many arrays in turn for the processor to see each one coming.
  void prefetch(const Tile& tile) const {
    for (Index l = tile.first; l < tile.end; ++l) {
      if (value_rows_[l] != 0) prefetch_tile(values_of(l).values.data());
      if (const int* const indices = l < tile.listed ? nullptr : columns_of_[l].indices)
        prefetch_tile(indices);
    }
  }

  /// The sums stay in registers while they pass through the layers.
  template <bool Adds = false>
  void predict_shared(const Tile& tile, const double* x, TileRow& out) const {
    constexpr Index registers = 8;
    for (Index k = 0; k < tile_size; k += registers * simd::lanes) {
      std::array<simd::Pack, registers> sums{};
#pragma GCC unroll 8
      for (Index r = 0; r < (Adds ? registers : 0); ++r)
        sums[r] = simd::load(&out.values[k + r * simd::lanes]);
      for (Index l = tile.first; l < tile.listed && k < tile.rows; ++l) {
        const double* const values = &values_of(l).values[k];
        const double factor = x[shared_column_[l]];
#pragma GCC unroll 8
        for (Index r = 0; r < registers; ++r)
          sums[r] += factor * simd::load(values + r * simd::lanes);
      }
#pragma GCC unroll 8
      for (Index r = 0; r < registers; ++r) simd::store(&out.values[k + r * simd::lanes], sums[r]);
    }
  }

  static void multiply(const TileRow& a, const TileRow& b, double weight, Index n, TileRow& out) {
    for (Index k = 0; k < n; k += simd::lanes)
      simd::store(&out.values[k], weight * simd::load(&a.values[k]) * simd::load(&b.values[k]));
  }

  static void add_product(const TileRow& a, const double* array, Places from, Index n,
                          TileRow& out) {
    const auto add = [&](auto factor) {
#pragma GCC unroll 2
      for (Index k = 0; k < n; k += simd::lanes)
        simd::store(&out.values[k],
                    simd::load(&out.values[k]) + simd::load(&a.values[k]) * factor(k));
    };
    if (from.repeated) return add([shared = array[from.first]](Index /*k*/) { return shared; });
    if (from.indices != nullptr && from.runs == nullptr && n % simd::lanes == 0)
      return add([&](Index k) { return simd::load_at(array, from.indices + k); });
    TileRow spare;
    add([lined = line_up(array, from, n, spare)](Index k) { return simd::load(lined + k); });
  }

  void add_weighted(const TileRow& row, Index layer, double* array, Places to, Index n) const {
    if (value_rows_[layer] == 0) return add_at(array, to, n, row);
    const double* const values = values_of(layer).values.data();
    if (to.repeated) {
      array[to.first] += long_dot(row.values.data(), values, n);
    } else {
      TileRow product;
      multiply(row, values_of(layer), 1, n, product);
      add_at(array, to, n, product);
    }
  }

  /// In four sums, so that no addition waits for the last.
  static double long_dot(const double* a, const double* b, Index n) {
    std::array<simd::Pack, 4> sums{};
    Index k = 0;
    for (; k + 4 * simd::lanes <= n; k += 4 * simd::lanes) {
#pragma GCC unroll 4
      for (int p = 0; p < 4; ++p)
        sums[p] += simd::load(a + k + p * simd::lanes) * simd::load(b + k + p * simd::lanes);
    }
    return simd::sum((sums[0] + sums[1]) + (sums[2] + sums[3])) + dot(a + k, b + k, n - k);
  }

  static void merge_repeats(std::vector<Entry>& row) {
    const auto is_before = [](const Entry& a, const Entry& b) { return a.column < b.column; };
    if (!std::is_sorted(row.begin(), row.end(), is_before))
      std::stable_sort(row.begin(), row.end(), is_before);
    for (std::size_t k = 1; k < row.size(); ++k) {
      if (row[k].column == row[k - 1].column) row[k].value += std::exchange(row[k - 1].value, 0);
    }
    std::erase_if(row, [](const Entry& entry) { return entry.value == 0; });
  }

  /// In order. It leaves in `uses` how many rows have each column.
  [[gnu::cold]] std::vector<int> shared_columns(const std::vector<std::vector<Entry>>& rows,
                                                std::vector<int>& uses) const {
    // A layer with indices takes about as long as so many without.
    constexpr Index worth_of_listed = 6, least_uses = 4, least_share = 4;
    std::vector<int> met, shared;
    Index most_in_row = 0;
    for (const std::vector<Entry>& row : rows) {
      Index own = 0;
      for (const Entry& entry : row) {
        if (leading_ >= 0 && entry.column >= leading_) continue;
        if (uses[entry.column]++ == 0) met.push_back(entry.column);
        most_in_row = std::max(most_in_row, ++own);
      }
    }
    const bool few = leading_ >= 0 && count(met) <= most_in_row + worth_of_listed;
    std::copy_if(met.begin(), met.end(), std::back_inserter(shared), [&](int column) {
      return few || uses[column] >= std::max(count(rows) / least_share, least_uses);
    });
    std::sort(shared.begin(), shared.end());
    return shared;
  }

  /// `uses` is zero throughout, before and after.
  [[gnu::cold]] void add_tile(const std::vector<std::vector<Entry>>& rows, std::vector<int>& uses) {
    const std::vector<int> shared = shared_columns(rows, uses);
    std::vector<TileRow> values(shared.size(), TileRow{});
    std::vector<std::vector<int>> columns;
    for (const int column : shared) columns.emplace_back(2, column);
    for (Index k = 0; k < count(rows); ++k) {
      Index next = count(shared);
      for (const Entry& entry : rows[k]) {
        uses[entry.column] = 0;
        const auto found = std::lower_bound(shared.begin(), shared.end(), entry.column);
        const bool listed = found == shared.end() || *found != entry.column;
        if (listed && next == count(values)) {
          values.emplace_back().values.fill(0);
          columns.emplace_back(rows.size(), entry.column);
        }
        // Later rows with no entry here repeat the column, and so do not break its run.
        if (listed) std::fill(columns[next].begin() + k, columns[next].end(), entry.column);
        values[listed ? next++ : found - shared.begin()].values[k] = entry.value;
      }
    }
    const Index first = count(value_rows_);
    tiles_.push_back({count(rows), first, first + count(shared), first + count(values), pairs_});
    const auto layers = static_cast<double>(values.size()),
               listed = layers - static_cast<double>(shared.size());
    const double first_order = 4 + 0.4 * layers + 2 * listed;
    costs_[0] += static_cast<double>(rows.size()) * first_order;
    costs_[1] +=
        static_cast<double>(rows.size()) * (first_order + layers * (0.2 * layers + 1.5 * listed));
    pairs_ += count(values) * (count(values) + 1) / 2;
    for (Index l = 0; l < count(values); ++l) {
      columns_of_.append(columns[l]);
      shared_column_.push_back(columns[l][0]);
      // Ones, and the values of a stencil, recur from tile to tile.
      const auto same = [&](Index row) { return values_[row].values == values[l].values; };
      const auto earlier =
          std::find_if(value_rows_.rbegin(),
                       value_rows_.rbegin() + std::min<Index>(count(value_rows_), 32), same);
      const bool known = earlier != value_rows_.rend() && same(*earlier);
      value_rows_.push_back(same(0) ? 0 : known ? *earlier : count(values_));
      if (value_rows_.back() == count(values_)) values_.push_back(values[l]);
    }
  }

  static TileRow ones() {
    TileRow row;
    row.values.fill(1);
    return row;
  }

  Index rows_, columns_, leading_;
  Index pairs_ = 0;
  std::array<double, 2> costs_{};
  std::vector<Tile> tiles_;
  Track columns_of_;                // each layer
  std::vector<int> shared_column_;  // of each layer that has only one
  std::vector<Index> value_rows_;   // of each layer, where the first is all ones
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
  const auto add_tiles = [&](Index from, Index end, const Sums& sums) {
    const auto& [gradient, hessian, laplacian] = sums;
    TermTile<1, K> tile;
    TileRow predictors;
    TileRow variances;
    double total = 0;
    for (Index first = from; first < end; first += tile_size) {
      tile.size = std::min(tile_size, end - first);
      design.predict(first, x.data() + offset, predictors);
      if (third) design.variances(first, sigma.values().data(), wiring.entries[0], variances);
      total += tile.evaluate_at(function, data, first, predictors, needs, &variances);
      if (needs >= Derivatives::gradient)
        design.pull_back(first, tile.slopes(), gradient.data() + offset);
      if (needs >= Derivatives::hessian)
        design.add_curvature(first, tile.second_derivatives(0), wiring.entries[0], hessian.data());
      if (third && tile.third_derivatives() != nullptr)
        design.pull_back(first, *tile.third_derivatives(), laplacian.data() + offset);
    }
    return total;
  };
  return RowPass::sum(design.rows(), design.cost(needs >= Derivatives::hessian),
                      sums_in(out, needs), add_tiles);
}

}  // namespace fmala::detail
