#pragma once

#include "fmala/linalg/factor/graph.hpp"

namespace fmala::detail {

/// An order of a graph's nodes that keeps neighbours close, by Cuthill and McKee's method.
template <class Node = int>
struct BandOrder {
  [[gnu::cold]] explicit BandOrder(const Graph<Node>& graph) {
    std::vector<Node> place(graph.size(), -1);
    for (Node seed = 0; seed < graph.size(); ++seed) {
      if (place[seed] >= 0) continue;
      // A search ends far from where it began, so the last one begins at one end of a band.
      const std::size_t first = nodes.size();
      search_from(seed, graph, place);
      for (int again = 0; again < 2; ++again) {
        const Node end = nodes.back();
        for (; nodes.size() > first; nodes.pop_back()) place[nodes.back()] = -1;
        search_from(end, graph, place);
      }
    }
    for (Node v = 0; v < graph.size(); ++v) {
      for (const Node u : graph.around(v)) bandwidth = std::max(bandwidth, place[u] - place[v]);
    }
  }

  std::vector<Node> nodes;
  Node bandwidth = 0;

 private:
  void search_from(Node start, const Graph<Node>& graph, std::vector<Node>& place) {
    std::size_t next = nodes.size();
    place[start] = static_cast<Node>(next);
    for (nodes.push_back(start); next < nodes.size(); ++next) {
      const Index first_new = count(nodes);
      for (const Node u : graph.around(nodes[next])) {
        if (place[u] < 0) nodes.push_back(u);
      }
      std::stable_sort(nodes.begin() + first_new, nodes.end(), [&](Node a, Node b) {
        return graph.around(a).size() < graph.around(b).size();
      });
      for (Index k = first_new; k < count(nodes); ++k) place[nodes[k]] = static_cast<Node>(k);
    }
  }
};

}  // namespace fmala::detail
