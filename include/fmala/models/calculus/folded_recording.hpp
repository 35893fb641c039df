#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "fmala/core/poll.hpp"
#include "fmala/models/calculus/recording.hpp"

namespace fmala::detail {

/// A recording without its repeats and its dead ends, and with sums folded into the arguments of
/// the operations that use them.
template <class Int = int>
class FoldedRecording {
 public:
  struct Entry {
    Int node;
    double weight;
  };

  /// offset + the weighted sum of some nodes
  struct Form {
    Index first = 0, size = 0;
    double offset = 0;
  };

  /// A sum that is kept is a copy of its form. An operation's level is above those of its entries.
  struct Operation {
    int kind;
    Int level;
    Form a{}, b{};
  };

  /// A wider form is an operation of its own, so that the others' are short.
  static constexpr Index widest = 64;

  /// The last of `operations` is the result.
  [[gnu::cold]] FoldedRecording(Recording&& recording, const Recording::Argument& result)
      : raw_(std::move(recording.operations)),
        number_(raw_.size() + 1, -1),
        place_(raw_.size() + 1, -1) {
    raw_.push_back({Recording::copy, result});
    const std::vector<Int> same = merge_repeats();
    std::vector<Int> uses(raw_.size());
    for (const Recording::Guard& guard : recording.guards) uses[same[guard.node]] = 1;
    uses.back() = 1;
    for (Index k = count(raw_) - 1; k >= 0; --k) {
      if (uses[k] > 0) for_arguments(raw_[k], [&](Recording::Argument& x) { ++uses[x.node]; });
    }
    std::vector<Int> leaves(raw_.size(), 1);
    for (Index k = 0; k < count(raw_); ++k) {
      poll_at(k);
      const Recording::Operation& own = raw_[k];
      if (uses[k] == 0 && own.kind != Recording::input) continue;
      if (own.kind == Recording::addition) {
        const Int both = std::min<Int>(leaves[own.a.node] + leaves[own.b.node], most_repeated + 1);
        if (uses[k] == 1 || both <= most_repeated) {
          leaves[k] = both;
          continue;
        }
      }
      number_[k] = keep(static_cast<Int>(k));
    }
    std::vector<bool> guarded(operations.size());
    for (const Recording::Guard& guard : recording.guards) {
      const Int node = number_[same[guard.node]];
      if (!guarded[node]) guards.push_back({node, guard.sign});
      guarded[node] = true;
    }
    raw_ = {};
  }

  std::span<const Entry> entries(const Form& form) const {
    return {entries_.data() + form.first, static_cast<std::size_t>(form.size)};
  }

  std::vector<Operation> operations;  // the inputs first
  std::vector<Recording::Guard> guards;

 private:
  /// A sum that is used several times is still folded in if it has no more entries than this.
  static constexpr Int most_repeated = 2;

  template <class Visit>
  static void for_arguments(Recording::Operation& operation, Visit visit) {
    if (operation.kind != Recording::input) visit(operation.a);
    if (operation.kind == Recording::addition || operation.kind == Recording::product)
      visit(operation.b);
  }

  /// Points each argument at the first of equal operations, such as the log of one sd in every row.
  /// Returns that first for each.
  std::vector<Int> merge_repeats() {
    using Key = std::array<std::uint64_t, 6>;
    const auto key_of = [](const Recording::Operation& o) {
      const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
      return Key{static_cast<std::uint64_t>(o.kind) << 32 | static_cast<std::uint32_t>(o.a.node),
                 static_cast<std::uint64_t>(o.b.node),
                 bits(o.a.scale),
                 bits(o.a.offset),
                 bits(o.b.scale),
                 bits(o.b.offset)};
    };
    // Repeats are nearly always of something recent or of something common, so a small table that
    // forgets finds them, and stays in the cache.
    constexpr int table_bits = 16;
    std::vector<Int> same(raw_.size()), table(1 << table_bits, -1);
    for (Int k = 0; k < count(raw_); ++k) {
      for_arguments(raw_[k], [&](Recording::Argument& x) { x.node = same[x.node]; });
      same[k] = k;
      if (raw_[k].kind == Recording::input || k + 1 == count(raw_)) continue;
      const Key key = key_of(raw_[k]);
      std::uint64_t hash = 0;
      for (const std::uint64_t word : key) hash = (std::rotl(hash, 23) ^ word) * 0x9e3779b97f4a7c15;
      Int& earlier = table[hash >> (64 - table_bits)];
      earlier = same[k] = earlier >= 0 && key_of(raw_[earlier]) == key ? earlier : k;
    }
    return same;
  }

  Int keep(Int k) {
    const Recording::Operation& own = raw_[k];
    if (own.kind == Recording::input) return add({own.kind, 0});
    if (own.kind == Recording::addition) return add({Recording::copy, 0, fold({k, 1, 0})});
    if (own.kind == Recording::copy) return add({own.kind, 0, fold(own.a)});
    const Form a = shortened(fold(own.a));
    return add({own.kind, 0, a, own.kind == Recording::product ? shortened(fold(own.b)) : Form()});
  }

  Int add(Operation operation) {
    for (const Form& form : {operation.a, operation.b}) {
      for (const Entry& entry : entries(form))
        operation.level = std::max(operation.level, operations[entry.node].level + 1);
    }
    operations.push_back(operation);
    return static_cast<Int>(operations.size()) - 1;
  }

  Form shortened(const Form& form) {
    if (form.size <= widest) return form;
    entries_.push_back({add({Recording::copy, 0, form}), 1});
    return {count(entries_) - 1, 1, 0};
  }

  /// With each node once, in the order in which the function came to them.
  Form fold(const Recording::Argument& x) {
    const Index first = count(entries_);
    if (count(place_) < count(operations)) place_.resize(2 * operations.size(), -1);
    for (waiting_.push_back({x.node, x.scale}); !waiting_.empty();) {
      const auto [node, weight] = waiting_.back();
      waiting_.pop_back();
      if (const Int kept = number_[node]; kept < 0) {
        waiting_.push_back({raw_[node].b.node, weight * raw_[node].b.scale});
        waiting_.push_back({raw_[node].a.node, weight * raw_[node].a.scale});
      } else if (place_[kept] >= first) {
        entries_[place_[kept]].weight += weight;
      } else {
        place_[kept] = count(entries_);
        entries_.push_back({kept, weight});
      }
    }
    return {first, count(entries_) - first, x.offset};
  }

  std::vector<Recording::Operation> raw_;
  std::vector<Int> number_;   // of each raw operation that is kept
  std::vector<Index> place_;  // each kept one's last entry
  std::vector<Entry> entries_, waiting_;
};

}  // namespace fmala::detail
