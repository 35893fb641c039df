#pragma once

#include "fmala/linalg/factor/graph.hpp"

namespace fmala::detail {

/// The shape of a factor, found in about the time that it takes to read the matrix. Steps are
/// renumbered so that each subtree is a run of them, which changes no fill.
template <class Node = int>
struct EliminationTree {
  std::vector<Node> original;  // the node eliminated at each step
  std::vector<Node> step;      // the inverse of that
  std::vector<Node> parent;    // the first row below the diagonal of each column, or -1
  std::vector<Node> heights;   // the entries of each column, with its diagonal
  double entries = 0, flops = 0;

  EliminationTree(const Graph<Node>& graph, std::vector<Node> order) : original(std::move(order)) {
    for (int round = 0; round < 2; ++round) {
      link(graph);
      renumber();
      link(graph);
      count_columns(graph);
    }
    for (const double height : heights) {
      entries += height;
      flops += height * height;
    }
  }

  /// Moves to the front the subtrees whose columns have at most this height, and returns how many
  /// steps they hold. Within stretches that fit the cache, they go by level and then by height.
  Node put_short_first(Node tallest) {
    constexpr Node stretch = 4096;
    constexpr Node tall = std::numeric_limits<Node>::max();
    std::vector<Node> levels(size());
    std::vector<std::array<Node, 4>> keys;
    Node found = 0;
    for (Node j = 0; j < size(); ++j) {
      const bool is_short = levels[j] != tall && heights[j] <= tallest;
      keys.push_back(is_short ? std::array{j / stretch, levels[j], heights[j], j}
                              : std::array<Node, 4>{tall, 0, 0, j});
      found += is_short ? 1 : 0;
      if (parent[j] >= 0)
        levels[parent[j]] = is_short ? std::max(levels[parent[j]], levels[j] + 1) : tall;
    }
    std::sort(keys.begin(), keys.end());
    const EliminationTree old = *this;
    for (Node j = 0; j < size(); ++j) step[original[j] = old.original[keys[j][3]]] = j;
    for (Node j = 0; j < size(); ++j) {
      const Node up = old.parent[keys[j][3]];
      parent[j] = up < 0 ? -1 : step[old.original[up]];
      heights[j] = old.heights[keys[j][3]];
    }
    return found;
  }

 private:
  Node size() const { return static_cast<Node>(original.size()); }

  void link(const Graph<Node>& graph) {
    step.resize(size());
    for (Node j = 0; j < size(); ++j) step[original[j]] = j;
    parent.assign(size(), -1);
    std::vector<Node> shortcut(size(), -1);
    for (Node j = 0; j < size(); ++j) {
      for (const Node u : graph.around(original[j])) {
        for (Node i = step[u]; i >= 0 && i < j;) {
          if (shortcut[i] < 0) parent[i] = j;
          i = std::exchange(shortcut[i], j);
        }
      }
    }
  }

  /// Once the heights are known, each node's tallest child goes just before it, so that the two can
  /// merge.
  void renumber() {
    std::vector<Node> sizes(size(), 1);
    std::vector<Node> tallest(size(), -1);
    for (Node j = 0; j < size(); ++j) {
      if (parent[j] < 0) continue;
      sizes[parent[j]] += sizes[j];
      Node& child = tallest[parent[j]];
      if (child < 0 || heights.empty() || heights[j] >= heights[child]) child = j;
    }
    std::vector<Node> place(size());
    std::vector<Node> free_below(size());
    std::vector<Node> order(size());
    for (Node j = size() - 1, roots_below = size(); j >= 0; --j) {
      const Node up = parent[j];
      if (up >= 0 && tallest[up] == j) {
        place[j] = place[up] - 1;
      } else {
        Node& room = up < 0 ? roots_below : free_below[up];
        place[j] = std::exchange(room, room - sizes[j]) - 1;
      }
      free_below[j] = place[j] - (tallest[j] < 0 ? 0 : sizes[tallest[j]]);
      order[place[j]] = original[j];
    }
    original = std::move(order);
  }

  /// Row i of the factor is the union of the paths from its entries in the matrix up to i. Each
  /// entry marks +1, and -1 where its path joins the one before; a column's height is the sum over
  /// its subtree.
  void count_columns(const Graph<Node>& graph) {
    heights.assign(size(), 0);
    std::vector<Node> latest(size(), -1);
    std::vector<Node> joined(size());
    std::iota(joined.begin(), joined.end(), 0);
    const auto mark = [&](Node row, Node j) {
      ++heights[j];
      Node meeting = std::exchange(latest[row], j);
      if (meeting < 0) return;
      while (joined[meeting] != meeting) meeting = joined[meeting] = joined[joined[meeting]];
      --heights[meeting];
    };
    for (Node j = 0; j < size(); ++j) {
      mark(j, j);
      for (const Node u : graph.around(original[j])) {
        if (step[u] > j) mark(step[u], j);
      }
      if (parent[j] < 0) continue;
      --heights[joined[j] = parent[j]];
    }
    for (Node j = 0; j < size(); ++j) {
      if (parent[j] >= 0) heights[parent[j]] += heights[j];
    }
  }
};

}  // namespace fmala::detail
