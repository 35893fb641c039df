#pragma once

#include <Eigen/OrderingMethods>
#include <bit>

#include "fmala/core/poll.hpp"
#include "fmala/linalg/factor/separator.hpp"

// Orders of elimination that keep a sparse factor small. Each lists the nodes, first to last.
namespace fmala::detail {

/// Eigen's approximate minimum degree, which suits trees and crossed effects.
template <class Node = int>
std::vector<Node> minimum_degree_order(const SparseLayout& layout) {
  // It hashes a node by the sum of its neighbours' numbers, which overflows an int in a large
  // graph.
  using EigenMatrix = Eigen::SparseMatrix<float, Eigen::ColMajor, Index>;
  const Index d = count(layout.starts) - 1;
  EigenMatrix lower(d, d);
  lower.resizeNonZeros(count(layout.rows));
  std::copy(layout.starts.begin(), layout.starts.end(), lower.outerIndexPtr());
  std::copy(layout.rows.begin(), layout.rows.end(), lower.innerIndexPtr());
  std::fill_n(lower.valuePtr(), layout.rows.size(), 1.0F);
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Index> order;
  Eigen::AMDOrdering<Index>()(lower.selfadjointView<Eigen::Lower>(), order);
  return {order.indices().data(), order.indices().data() + d};
}

/// Nested dissection, which suits meshes: both sides of a separator come before it. Nodes that
/// touch much of the graph would spoil every cut, and come last of all.
template <class Node = int>
class Dissection {
 public:
  explicit Dissection(const Graph<Node>& graph) : graph_(graph), number_(graph.size(), -1) {}

  std::vector<Node> order() {
    std::vector<Node> nodes(graph_.size());
    std::iota(nodes.begin(), nodes.end(), 0);
    const double usual = static_cast<double>(graph_.ends.size()) / graph_.size();
    const double many = std::max(10 * usual, std::sqrt(graph_.size()));
    std::vector<std::span<Node>> parts{group(nodes, [&](Node k) {
      return static_cast<double>(graph_.around(k).size()) > many ? 2 : 0;
    })[0]};
    while (!parts.empty()) {
      const std::span<Node> part = parts.back();
      parts.pop_back();
      poll();
      if (part.size() <= leaf_size) {
        order_leaf(part);
        continue;
      }
      const auto sides = separator_.find(graph_.among(part, number_));
      for (const std::span<Node> half : group(part, [&](Node k) { return sides[k]; })) {
        // A part that hardly shrinks is as good as a clique.
        if (!half.empty() && 20 * half.size() < 19 * part.size()) parts.push_back(half);
      }
    }
    return nodes;
  }

 private:
  static constexpr std::size_t leaf_size = 120;

  /// Sorts the nodes by side(position), which is 0, 1 or 2, and returns the first two groups.
  template <class Side>
  static std::array<std::span<Node>, 2> group(std::span<Node> nodes, Side side) {
    std::array<std::vector<Node>, 3> groups;
    for (Node k = 0; k < count(nodes); ++k) groups[side(k)].push_back(nodes[k]);
    auto to = nodes.begin();
    for (const std::vector<Node>& members : groups)
      to = std::copy(members.begin(), members.end(), to);
    return {nodes.first(groups[0].size()), nodes.subspan(groups[0].size(), groups[1].size())};
  }

  /// Exact minimum degree on sets of bits, counting the neighbours in the separators around.
  void order_leaf(std::span<Node> part) {
    std::vector<Node> seen(part.begin(), part.end());
    const Index n = count(part);
    for (Node k = 0; k < n; ++k) number_[part[k]] = k;
    for (const Node v : part) {
      for (const Node u : graph_.around(v)) {
        if (number_[u] >= 0) continue;
        number_[u] = static_cast<Node>(seen.size());
        seen.push_back(u);
      }
    }
    const Index words = count(seen) / 64 + 1;
    std::vector<std::uint64_t> sets(n * words);
    const auto bit = [](Index k) { return std::uint64_t{1} << (k % 64); };
    std::vector<Index> degree(n);
    for (Index k = 0; k < n; ++k) {
      sets[k * words + k / 64] |= bit(k);
      for (const Node u : graph_.around(part[k]))
        sets[k * words + number_[u] / 64] |= bit(number_[u]);
      degree[k] = count(graph_.around(part[k])) + 1;
    }
    for (Node& next : part) {
      const Index k = std::min_element(degree.begin(), degree.end()) - degree.begin();
      next = seen[k];
      degree[k] = std::numeric_limits<Index>::max();
      sets[k * words + k / 64] &= ~bit(k);
      for (Index j = 0; j < n; ++j) {
        if ((sets[k * words + j / 64] & bit(j)) == 0) continue;
        sets[j * words + k / 64] &= ~bit(k);
        degree[j] = 0;
        for (Index w = 0; w < words; ++w)
          degree[j] += std::popcount(sets[j * words + w] |= sets[k * words + w]);
      }
    }
    for (const Node v : seen) number_[v] = -1;
  }

  const Graph<Node>& graph_;
  std::vector<Node> number_;
  Separator<Node> separator_;
};

}  // namespace fmala::detail
