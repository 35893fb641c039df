#pragma once

#include <span>
#include <vector>

#include "fmala/linalg/sparse.hpp"

namespace fmala::detail {

/// An undirected graph, with each edge listed at both ends. It is a template, as is all that works
/// on it, so that only programs with a sparse matrix compile them.
template <class Node = int>
struct Graph {
  std::vector<Index> starts{0};
  std::vector<Node> ends;

  Graph() = default;

  /// Of the entries off the diagonal.
  explicit Graph(const SparseLayout& layout) : starts(layout.starts.size() + 1) {
    const auto for_edges = [&](auto visit) {
      for (Node j = 0; j + 1 < count(layout.starts); ++j) {
        for (int at = layout.starts[j] + 1; at < layout.starts[j + 1]; ++at) {
          visit(j, layout.rows[at]);
          visit(layout.rows[at], j);
        }
      }
    };
    for_edges([&](Node from, Node /*to*/) { ++starts[from + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    ends.resize(starts.back());
    for_edges([&](Node from, Node to) { ends[starts[from + 1]++] = to; });
    starts.pop_back();
  }

  Node size() const { return static_cast<Node>(starts.size() - 1); }
  std::span<const Node> around(Node v) const {
    return {ends.data() + starts[v], ends.data() + starts[v + 1]};
  }

  /// The graph among `nodes`, numbered in their order. `number` is -1 throughout, before and after.
  Graph among(std::span<const Node> nodes, std::vector<Node>& number) const {
    for (Node k = 0; k < count(nodes); ++k) number[nodes[k]] = k;
    Graph part;
    for (const Node v : nodes) {
      for (const Node u : around(v)) {
        if (number[u] >= 0) part.ends.push_back(number[u]);
      }
      part.starts.push_back(count(part.ends));
    }
    for (const Node v : nodes) number[v] = -1;
    return part;
  }
};

}  // namespace fmala::detail
