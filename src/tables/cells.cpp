#include "tables/cells.hpp"

#include <array>
#include <fmala/core/compiler.hpp>
#include <fmala/core/poll.hpp>

namespace fmala::tables {
namespace {

constexpr std::size_t longest_whole = 7;  // a cell of so many bytes fits in its key

/// A short cell itself with its length, so that no text need be compared; or else its hash.
std::uint64_t key_of(std::string_view cell) {
  if (cell.size() > longest_whole)
    return std::hash<std::string_view>()(cell) | std::uint64_t{1} << 63;
  std::uint64_t key = 1;
  for (const char c : cell) key = key << 8 | static_cast<unsigned char>(c);
  return key;
}

/// An open hash table of cells' numbers, which is never over half full.
class Numbers {
 public:
  struct Slot {
    std::uint64_t key = 0;
    std::ptrdiff_t number = -1;
  };

  /// The first slot that is empty, or has this key and a number that passes the test.
  template <class Test>
  Slot& find(std::uint64_t key, Test is_same) {
    for (std::size_t k = first_slot(key);; k = (k + 1) & (slots_.size() - 1)) {
      Slot& own = slots_[k];
      if (own.number < 0 || (own.key == key && is_same(own.number))) return own;
    }
  }

  void prefetch(std::uint64_t key) const {
    fmala::detail::simd::prefetch(&slots_[first_slot(key)]);
  }

  void make_room(std::size_t numbers) {
    if (2 * numbers <= slots_.size()) return;
    --shift_;
    for (const Slot& own : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (own.number >= 0) find(own.key, [](std::ptrdiff_t /*number*/) { return false; }) = own;
    }
  }

 private:
  std::size_t first_slot(std::uint64_t key) const {
    constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;  // its multiples spread any keys evenly
    return key * golden >> shift_;
  }

  int shift_ = 60;
  std::vector<Slot> slots_ = std::vector<Slot>(16);
};

}  // namespace

DistinctCells::DistinctCells(const Cells& all) : of_row(all.size()) {
  // With the keys known ahead, the processor can wait for many slots at once.
  std::array<std::uint64_t, 32> keys{};
  Numbers numbers;
  for (std::size_t first = 0; first < all.size(); first += keys.size()) {
    fmala::detail::poll_at(first);
    const std::size_t end = std::min(first + keys.size(), all.size());
    for (std::size_t row = first; row < end; ++row)
      numbers.prefetch(keys[row - first] = key_of(all[row]));
    for (std::size_t row = first; row < end; ++row) {
      const std::uint64_t key = keys[row - first];
      Numbers::Slot& slot = numbers.find(
          key, [&](std::ptrdiff_t known) { return key >> 63 == 0 || cells[known] == all[row]; });
      of_row[row] = slot.number;
      if (slot.number >= 0) continue;
      slot = {key, of_row[row] = std::ssize(cells)};
      cells.push_back(all[row]);
      numbers.make_room(cells.size());
    }
  }
}

}  // namespace fmala::tables
