#pragma once

#include <numeric>

#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// A sparse matrix by rows. An entry of 1, as nearly all are between two crossed intercepts, takes
/// only its place.
class SparseLists {
 public:
  SparseLists() = default;

  /// `for_entries(add)` calls add(list, place, value) for every entry, in any order, and is called
  /// twice.
  template <class ForEntries>
  [[gnu::cold]] SparseLists(Index lists, ForEntries for_entries) {
    for (Part* part : {&ones_, &others_}) part->starts.assign(lists + 2, 0);
    for_entries([&](Index list, Index /*place*/, double value) {
      ++(value == 1 ? ones_ : others_).starts[list + 2];
    });
    for (Part* part : {&ones_, &others_}) {
      std::partial_sum(part->starts.begin(), part->starts.end(), part->starts.begin());
      part->places.resize(part->starts.back());
    }
    values_.resize(others_.places.size());
    for_entries([&](Index list, Index place, double value) {
      Part& part = value == 1 ? ones_ : others_;
      if (value != 1) values_[part.starts[list + 1]] = value;
      part.places[part.starts[list + 1]++] = static_cast<int>(place);
    });
    if (values_.empty()) others_.starts = std::vector<Index>();
  }

  /// To the last list, which `close` ends.
  void append(int place, double value) {
    (value == 1 ? ones_ : others_).places.push_back(place);
    if (value != 1) values_.push_back(value);
  }
  void close() {
    for (Part* part : {&ones_, &others_}) part->starts.push_back(count(part->places));
  }

  /// In the lists from `first` to `end`.
  Index entries(Index first, Index end) const {
    return ones_.starts[end] - ones_.starts[first] +
           (values_.empty() ? 0 : others_.starts[end] - others_.starts[first]);
  }

  /// Calls visit(place, value).
  template <class Visit>
  void for_list(Index list, Visit visit) const {
    for (Index at = ones_.starts[list]; at < ones_.starts[list + 1]; ++at)
      visit(ones_.places[at], 1.0);
    if (values_.empty()) return;
    for (Index at = others_.starts[list]; at < others_.starts[list + 1]; ++at)
      visit(others_.places[at], values_[at]);
  }

  double times(Index list, const Vector& x) const {
    const double total = sum_of<false>(ones_, list, x);
    return values_.empty() ? total : total + sum_of<true>(others_, list, x);
  }

 private:
  struct Part {
    std::vector<Index> starts{0};
    std::vector<int> places;
  };

  template <bool Weighted>
  double sum_of(const Part& part, Index list, const Vector& x) const {
    // The work on so many entries hides the wait for one that is not in the second cache.
    constexpr Index lead = 64, most_near = 100'000;
    const int* const places = part.places.data();
    Index at = part.starts[list];
    const Index end = part.starts[list + 1];
    const bool looks_ahead = x.size() > most_near && end + lead <= count(part.places);
    simd::Pack sums{};
    for (; at + simd::lanes <= end; at += simd::lanes) {
      if (looks_ahead) {
#pragma GCC unroll 8
        for (int k = 0; k < simd::lanes; ++k) simd::prefetch(x.data() + places[at + lead + k]);
      }
      const simd::Pack own = simd::load_at(x.data(), places + at);
      sums += Weighted ? simd::load(&values_[at]) * own : own;
    }
    double total = simd::sum(sums);
    for (; at < end; ++at) {
      if (looks_ahead) simd::prefetch(x.data() + places[at + lead]);
      total += (Weighted ? values_[at] : 1) * x[places[at]];
    }
    return total;
  }

  Part ones_, others_;
  std::vector<double> values_;  // of the others
};

}  // namespace fmala::detail
