#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "fmala/core/normal_distribution.hpp"
#include "fmala/diagnostics/buckets.hpp"

namespace fmala::detail {

struct Ranked {
  double value;
  Index where;
  bool operator<(const Ranked& other) const { return value < other.value; }
};

/// The entries of a matrix in ascending order. All must be finite.
inline std::vector<Ranked> ascending(const Matrix& draws) {
  constexpr Index most_buckets = 1 << 20, longest_insertion = 16;
  std::vector<Ranked> order(draws.size());
  if (order.empty()) return order;
  const Index n =
      std::min(4 * draws.size(), most_buckets);  // most buckets of a bell then hold one or none
  const Buckets buckets(all(draws), n);
  std::vector<std::uint32_t> ends(n + 1);
  for (const double value : all(draws)) ++ends[buckets.of(value) + 1];
  const bool crowded = *std::max_element(ends.begin(), ends.end()) > longest_insertion;
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (Index k = 0; k < draws.size(); ++k) order[ends[buckets.of(draws(k))]++] = {draws(k), k};
  for (Index b = 0, first = 0; b < n && crowded; first = ends[b++]) {
    if (ends[b] - first > longest_insertion)
      std::sort(order.begin() + first, order.begin() + ends[b]);
  }
  for (auto next = order.begin() + 1; next != order.end(); ++next) {
    for (auto place = next; place != order.begin() && *place < place[-1]; --place)
      std::iter_swap(place, place - 1);
  }
  return order;
}

/// R's default, type 7.
inline double sorted_quantile(const std::vector<Ranked>& order, double probability) {
  const double place = probability * static_cast<double>(order.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const double low = order[below].value;
  const double high = order[std::min(below + 1, order.size() - 1)].value;
  const double weight = place - static_cast<double>(below);
  return low == high ? low : (1 - weight) * low + weight * high;
}

/// The order of |value - centre|, merged from the two sides and not sorted again.
inline std::vector<Ranked> folded(std::vector<Ranked> order, double centre) {
  const auto middle = std::lower_bound(order.begin(), order.end(), Ranked{centre, 0});
  for (Ranked& entry : order) entry.value = std::abs(entry.value - centre);
  std::vector<Ranked> merged(order.size());
  std::merge(std::make_reverse_iterator(middle), order.rend(), middle, order.end(), merged.begin());
  return merged;
}

/// Replaces each entry of `out` by score(twice its rank), ranks counted from 1 and ties averaged.
template <class Score>
void assign_ranks(const std::vector<Ranked>& order, Matrix& out, Score score) {
  for (Index first = 0, last = 0; first < count(order); first = last) {
    while (last < count(order) && order[last].value == order[first].value) ++last;
    const double value = score(first + last + 1);
    for (Index k = first; k < last; ++k) out(order[k].where) = value;
  }
}

/// Blom's normal scores, remembered between the variables of one summary.
class NormalScores {
 public:
  void assign(const std::vector<Ranked>& order, Matrix& out) {
    const Index n = count(order);
    if (count(table_) != 2 * n + 1) table_.assign(2 * n + 1, not_a_number);
    assign_ranks(order, out, [&](Index twice_rank) {
      double& score = table_[twice_rank];
      if (std::isnan(score))
        score = normal_quantile((static_cast<double>(twice_rank) / 2 - 0.375) /
                                (static_cast<double>(n) + 0.25));
      return score;
    });
  }

 private:
  std::vector<double> table_;
};

}  // namespace fmala::detail
