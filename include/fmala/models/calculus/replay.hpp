#pragma once

#include <numeric>
#include <optional>

#include "fmala/core/system/threads.hpp"
#include "fmala/core/vector_ops.hpp"
#include "fmala/models/calculus/folded_recording.hpp"

namespace fmala::detail {

/// Does a recording's operations again at another point, with its gradient. Like operations of one
/// level go through the vector registers together, in tiles.
template <class Int = int>
class [[FMALA_WIDTH_TAG]] Replay {
  using Folded = FoldedRecording<Int>;
  using Pack = simd::Pack;

 public:
  [[gnu::cold]] Replay(Recording&& recording, const Recording::Argument& result)
      : rules_(recording.rules) {
    const Folded folded(std::move(recording), result);
    const auto& all = folded.operations;
    const auto shape = [&](Int k) {
      return std::tuple(all[k].level, all[k].kind, all[k].a.size, all[k].b.size);
    };
    std::vector<Int> order(all.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](Int a, Int b) { return shape(a) < shape(b); });
    std::vector<Int> slot_of(all.size());
    for (auto first = order.begin(), end = first; first != order.end(); first = end) {
      poll_at(count(tiles_));
      const Index most = all[*first].a.size > Folded::widest ? 1 : tile_size;
      while (end != order.end() && end - first < most && shape(*end) == shape(*first)) ++end;
      for (auto own = first; own != end; ++own)
        slot_of[*own] = slots_ + static_cast<Int>(own - first);
      all[*first].kind == Recording::input ? void(slots_ += static_cast<Int>(end - first))
                                           : add_tile(folded, {first, end}, slot_of);
    }
    result_ = slot_of.back();
    for (const Recording::Guard& guard : folded.guards)
      guards_.push_back({slot_of[guard.node], guard.sign});
  }

  /// In the units of target/work_model.hpp.
  double cost() const { return cost_; }

  /// The log density, and the gradient unless that is null. Nothing if a comparison comes out
  /// otherwise at x, or if something is not finite: only the function itself knows what then
  /// follows.
  std::optional<double> run(const Vector& x, Vector* gradient) const {
    auto& memory = per_thread<std::vector<double>>([] {});
    if (count(memory) < 4 * Index{slots_}) memory.resize(4 * Index{slots_});
    const Buffers b{memory.data(),
                    memory.data() + slots_,
                    {memory.data() + 2 * Index{slots_}, memory.data() + 3 * Index{slots_}}};
    std::copy_n(x.data(), x.size(), b.values);
    for (const Tile& tile : tiles_) forward(tile, b);
    for (const auto& [slot, sign] : guards_) {
      if (Recording::sign_of(b.values[slot]) != sign) return {};
    }
    if (!std::isfinite(b.values[result_])) return {};
    if (gradient == nullptr) return b.values[result_];
    std::fill_n(b.adjoints, slots_, 0.0);
    b.adjoints[result_] = 1;
    for (auto tile = tiles_.rbegin(); tile != tiles_.rend(); ++tile) backward(*tile, b);
    std::copy_n(b.adjoints, x.size(), gradient->data());
    return all_finite(*gradient) ? std::optional(b.values[result_]) : std::nullopt;
  }

 private:
  static constexpr Index tile_size = 64;  // its arguments stay in the first cache
  // Measured costs, forwards and back: of a tile, of an entry of an argument, and of a function.
  static constexpr double per_tile = 25, per_entry = 1, per_rule = 3;

  /// One number for each row of a tile, or one register of them if they are all the same.
  struct Numbers {
    Index first;
    Index mask;  // of the row

    Pack at(const double* pool, Index row) const { return simd::load(pool + first + (row & mask)); }
  };

  enum class Slots { same, consecutive, scattered };

  /// The k-th entries of the rows' arguments. In a long sum, a run of its entries.
  struct Column {
    Slots slots;
    Int size;
    Index first;  // slot; or, if they are scattered, place in `scattered_`
    Numbers weights;
  };

  struct Argument {
    Numbers offsets;
    Index first_column, end_column;
  };

  /// Its results are in `size` slots from `first`. A long sum has a size of 0, and one slot.
  struct Tile {
    int kind;
    Int first, size;
    std::array<Argument, 2> arguments{};
  };

  struct Buffers {
    double *values, *adjoints;
    std::array<double*, 2> slopes;  // in each argument
  };

  Numbers store(const std::vector<double>& numbers) {
    const bool same = std::count(numbers.begin(), numbers.end(), numbers[0]) == count(numbers);
    const Numbers stored{count(numbers_), same ? 0 : -1};
    same ? numbers_.insert(numbers_.end(), simd::lanes, numbers[0])
         : numbers_.insert(numbers_.end(), numbers.begin(), numbers.end());
    return stored;
  }

  void add_column(const std::vector<Int>& slots, const std::vector<double>& weights) {
    bool all_same = true, all_consecutive = true;
    for (Index k = 0; k < count(slots); ++k) {
      all_same = all_same && slots[k] == slots[0];
      all_consecutive = all_consecutive && slots[k] == slots[0] + k;
    }
    const auto kind = all_consecutive ? Slots::consecutive
                      : all_same      ? Slots::same
                                      : Slots::scattered;
    columns_.push_back({kind, static_cast<Int>(slots.size()),
                        kind == Slots::scattered ? count(scattered_) : slots[0], store(weights)});
    if (kind == Slots::scattered) scattered_.insert(scattered_.end(), slots.begin(), slots.end());
    cost_ += per_entry * static_cast<double>(slots.size()) /
             (kind == Slots::scattered ? 1 : simd::lanes);
  }

  void add_tile(const Folded& folded, std::span<const Int> rows, const std::vector<Int>& slot_of) {
    const auto& first = folded.operations[rows[0]];
    cost_ += per_tile;
    if (first.a.size > Folded::widest)
      return add_long_sum(folded.entries(first.a), first.a.offset, slot_of);
    // The first row fills the last register, since its numbers are finite wherever the result is.
    const auto size = static_cast<Int>((rows.size() + simd::lanes - 1) / simd::lanes * simd::lanes);
    Tile tile{first.kind, slots_, size};
    std::vector<Int> slots(size);
    std::vector<double> numbers(size);
    for (std::size_t side = 0; side < (first.kind == Recording::product ? 2U : 1U); ++side) {
      const auto form = [&](Index k) {
        const auto& row = folded.operations[rows[k < count(rows) ? k : 0]];
        return side == 0 ? row.a : row.b;
      };
      for (Index k = 0; k < size; ++k) numbers[k] = form(k).offset;
      tile.arguments[side] = {store(numbers), count(columns_), count(columns_) + form(0).size};
      for (Index entry = 0; entry < form(0).size; ++entry) {
        for (Index k = 0; k < size; ++k) {
          slots[k] = slot_of[folded.entries(form(k))[entry].node];
          numbers[k] = folded.entries(form(k))[entry].weight;
        }
        add_column(slots, numbers);
      }
    }
    if (first.kind >= Recording::first_rule) cost_ += per_rule * size;
    tiles_.push_back(tile);
    slots_ += size;
  }

  /// Its entries, in the order of their slots, mostly come in long runs. Those of the short runs
  /// make a last column.
  void add_long_sum(std::span<const typename Folded::Entry> given, double offset,
                    const std::vector<Int>& slot_of) {
    constexpr Index shortest_run = 4 * simd::lanes;
    std::vector<std::pair<Int, double>> entries;
    for (const auto& [node, weight] : given) entries.emplace_back(slot_of[node], weight);
    std::sort(entries.begin(), entries.end());
    Argument sum{store({offset}), count(columns_), 0};
    std::vector<Int> slots, other_slots;
    std::vector<double> weights, other_weights;
    for (Index first = 0, end = 0; first < count(entries); first = end) {
      while (end < count(entries) && entries[end].first - entries[first].first == end - first)
        ++end;
      const Index whole =
          end - first < shortest_run ? 0 : (end - first) / simd::lanes * simd::lanes;
      for (Index k = first; k < end; ++k) {
        (k - first < whole ? slots : other_slots).push_back(entries[k].first);
        (k - first < whole ? weights : other_weights).push_back(entries[k].second);
      }
      if (whole > 0) add_column(std::exchange(slots, {}), std::exchange(weights, {}));
    }
    while (other_slots.size() % simd::lanes != 0) {
      other_slots.push_back(entries[0].first);
      other_weights.push_back(0);
    }
    if (!other_slots.empty()) add_column(other_slots, other_weights);
    sum.end_column = count(columns_);
    tiles_.push_back({Recording::copy, slots_++, 0, {sum}});
  }

  /// Calls use(row, term) for each register of a column's weights times its values.
  template <class Use>
  [[gnu::always_inline]] void for_terms(const Column& column, const double* values, Use use) const {
    const auto loop = [&, weights = column.weights, pool = numbers_.data(),
                       size = Index{column.size}](auto value) {
      for (Index k = 0; k < size; k += simd::lanes) use(k, weights.at(pool, k) * value(k));
    };
    if (column.slots == Slots::same)
      return loop([only = simd::splat(values[column.first])](Index /*k*/) { return only; });
    if (column.slots == Slots::consecutive)
      return loop([from = values + column.first](Index k) { return simd::load(from + k); });
    loop([values, slots = scattered_.data() + column.first](Index k) {
      return simd::load_at(values, slots + k);
    });
  }

  /// Adds to the adjoints of a column's slots its weights times pull(row).
  template <class Pull>
  [[gnu::always_inline]] void pull_back(const Column& column, double* adjoints, Pull pull) const {
    const auto loop = [&, weights = column.weights, pool = numbers_.data(),
                       size = Index{column.size}](auto add) {
      for (Index k = 0; k < size; k += simd::lanes) add(k, weights.at(pool, k) * pull(k));
    };
    if (column.slots == Slots::same) {
      Pack total{};
      loop([&](Index /*k*/, Pack share) { total += share; });
      adjoints[column.first] += simd::sum(total);
    } else if (column.slots == Slots::consecutive) {
      loop([to = adjoints + column.first](Index k, Pack share) {
        simd::store(to + k, simd::load(to + k) + share);
      });
    } else {
      loop([adjoints, slots = scattered_.data() + column.first](Index k, Pack share) {
#pragma GCC unroll 8
        for (int lane = 0; lane < simd::lanes; ++lane) adjoints[slots[k + lane]] += share[lane];
      });
    }
  }

  [[gnu::always_inline]] void gather(const Argument& argument, Index size, const double* values,
                                     double* out) const {
    for (Index k = 0; k < size; k += simd::lanes)
      simd::store(out + k, argument.offsets.at(numbers_.data(), k));
    for (Index c = argument.first_column; c < argument.end_column; ++c)
      for_terms(columns_[c], values,
                [out](Index k, Pack term) { simd::store(out + k, simd::load(out + k) + term); });
  }

  [[gnu::flatten]] void forward(const Tile& tile, const Buffers& b) const {
    const auto& [first, second] = tile.arguments;
    const Index size = tile.size;
    double* const out = b.values + tile.first;
    double* const slope = b.slopes[0] + tile.first;
    if (size == 0) {
      Pack total{};
      for (Index c = first.first_column; c < first.end_column; ++c)
        for_terms(columns_[c], b.values, [&](Index /*k*/, Pack term) { total += term; });
      *out = numbers_[first.offsets.first] + simd::sum(total);
    } else if (tile.kind == Recording::copy) {
      gather(first, size, b.values, out);
    } else if (tile.kind >= Recording::first_rule) {
      std::array<double, tile_size> x;
      gather(first, size, b.values, x.data());
      const Recording::Rule& rule = rules_[tile.kind - Recording::first_rule];
      rule.kernel(x.data(), rule.parameter, size, out, slope);
    } else {
      // Each factor is the slope in the other. A square keeps only half of its slope.
      double* const other = tile.kind == Recording::product ? b.slopes[1] + tile.first : slope;
      gather(first, size, b.values, other);
      if (tile.kind == Recording::product) gather(second, size, b.values, slope);
      for (Index k = 0; k < size; k += simd::lanes)
        simd::store(out + k, simd::load(slope + k) * simd::load(other + k));
    }
  }

  [[gnu::flatten]] void backward(const Tile& tile, const Buffers& b) const {
    const double* const adjoint = b.adjoints + tile.first;
    for (std::size_t side = 0; side < (tile.kind == Recording::product ? 2U : 1U); ++side) {
      const Argument& argument = tile.arguments[side];
      const double* const slope = b.slopes[side] + tile.first;
      const double factor = tile.kind == Recording::square ? 2 : 1;
      std::array<double, tile_size> pulls;
      for (Index k = 0; k < tile.size; k += simd::lanes) {
        const Pack own = simd::load(adjoint + k);
        simd::store(&pulls[k],
                    tile.kind == Recording::copy ? own : factor * own * simd::load(slope + k));
      }
      for (Index c = argument.first_column; c < argument.end_column; ++c) {
        tile.size == 0
            ? pull_back(columns_[c], b.adjoints,
                        [only = simd::splat(*adjoint)](Index /*k*/) { return only; })
            : pull_back(columns_[c], b.adjoints, [&](Index k) { return simd::load(&pulls[k]); });
      }
    }
  }

  std::vector<Recording::Rule> rules_;
  std::vector<Tile> tiles_;
  std::vector<Column> columns_;
  std::vector<double> numbers_;
  std::vector<int> scattered_;
  std::vector<Recording::Guard> guards_;  // on slots
  Int slots_ = 0, result_ = 0;
  double cost_ = 0;
};

}  // namespace fmala::detail
