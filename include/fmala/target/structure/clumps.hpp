#pragma once

#include "fmala/linalg/factor/graph.hpp"

namespace fmala::detail {

/// A Hessian's pattern as a few hubs, which touch many coordinates, and the connected clumps that
/// are left without them. A multilevel model has small clumps, and a series or a map has a large
/// one.
template <class Node = int>
class Clumps {
 public:
  [[gnu::cold]] explicit Clumps(const SparsePattern& pattern) {
    const Graph<Node> graph(pattern.layout());
    std::vector<bool> seen(graph.size());
    for (Node v = 0; v < graph.size(); ++v) {
      seen[v] = count(graph.around(v)) > largest_small;
      rank_ += seen[v] ? 2 : 0;
    }
    for (Node first = 0; first < graph.size(); ++first) {
      if (seen[first]) continue;
      seen[first] = true;
      std::vector<Node> clump{first};
      for (std::size_t k = 0; k < clump.size(); ++k) {
        for (const Node u : graph.around(clump[k])) {
          if (!seen[u]) clump.push_back(u);
          seen[u] = true;
        }
      }
      rank_ += count(clump) - 1;
      largest_ = std::max(largest_, count(clump));
    }
  }

  bool are_small() const { return largest_ <= largest_small; }
  /// About that of the matrix, less a diagonal one.
  Index rank() const { return rank_; }

 private:
  static constexpr Index largest_small = 32;  // no level of a group has more effects

  Index rank_ = 0, largest_ = 0;
};

}  // namespace fmala::detail
