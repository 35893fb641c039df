#pragma once

#include <queue>

#include "fmala/linalg/factor/graph.hpp"

namespace fmala::detail {

/// Finds a few nodes that cut a graph in two: on a much coarser graph first, and then improves the
/// cut at each finer level by moving nodes one at a time.
template <class Node = int>
class Separator {
 public:
  /// For each node 0 or 1, or `between` if it is in the separator.
  using Sides = std::vector<int>;
  static constexpr int between = 2;

  Sides find(Graph<Node> graph) {
    const Index nodes = graph.size();
    const Index edges = count(graph.ends);
    const Level finest{std::move(graph), std::vector<Node>(nodes, 1), std::vector<Node>(edges, 1),
                       nodes};
    Cut by_levels = cut(finest, nodes > 2000 ? nodes / 8 : 0);
    // On a regular mesh, a front that spreads from a corner is hard to beat.
    Cut by_front = grow(finest, farthest(finest.graph, farthest(finest.graph, 0)));
    return std::move(by_front.cost() < by_levels.cost() ? by_front : by_levels).sides;
  }

 private:
  struct Level {
    Graph<Node> graph;
    std::vector<Node> weights, edge_weights;
    Index total;
  };

  struct Cut {
    Sides sides;
    std::array<Index, 3> weights{};

    void move(const Level& level, Node v, int side) {
      weights[sides[v]] -= level.weights[v];
      weights[sides[v] = side] += level.weights[v];
    }
    /// The separator's size, raised for uneven sides.
    double cost() const {
      const double a = static_cast<double>(weights[0]) + 1e-3;
      const double b = static_cast<double>(weights[1]) + 1e-3;
      return (static_cast<double>(weights[between]) + 1) * (a + b) * (a + b) / (a * b);
    }
  };

  Node random_below(Node n) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return static_cast<Node>((state_ >> 33) % static_cast<std::uint64_t>(n));
  }

  /// From the first level with at most `retry_below` nodes, the best of several tries is kept.
  // NOLINTNEXTLINE(misc-no-recursion)
  Cut cut(const Level& level, Index retry_below) {
    const Node n = level.graph.size();
    if (n <= retry_below) return best_of(4, [&] { return cut(level, 0); });
    std::vector<Node> merged;
    const Level coarse = n > 60 ? coarsen(level, merged) : Level{};
    if (n <= 60 || coarse.graph.size() > 0.95 * n)
      return best_of(4, [&] { return grow(level, random_below(n)); });
    const Cut rough = cut(coarse, retry_below);
    Cut fine{Sides(n), rough.weights};
    for (Node v = 0; v < n; ++v) fine.sides[v] = rough.sides[merged[v]];
    refine(level, fine);
    return fine;
  }

  template <class Attempt>
  static Cut best_of(int tries, Attempt attempt) {  // NOLINT(misc-no-recursion)
    Cut best;
    for (int k = 0; k < tries; ++k) {
      Cut other = attempt();
      if (k == 0 || other.cost() < best.cost()) best = std::move(other);
    }
    return best;
  }

  /// Merges nodes in pairs along their heaviest edges.
  Level coarsen(const Level& level, std::vector<Node>& merged) {
    const Graph<Node>& graph = level.graph;
    const Node n = graph.size();
    std::vector<Node> order(n);
    std::vector<Node> mate(n, -1);
    for (Node k = 0; k < n; ++k) std::swap(order[k] = k, order[random_below(k + 1)]);
    for (const Node v : order) {
      if (mate[v] >= 0) continue;
      Node best = v;
      Node heaviest = 0;
      for (Index e = graph.starts[v]; e < graph.starts[v + 1]; ++e) {
        const Node u = graph.ends[e];
        if (mate[u] < 0 && level.edge_weights[e] > heaviest &&
            level.weights[u] + level.weights[v] <= level.total / 30 + 1) {
          best = u;
          heaviest = level.edge_weights[e];
        }
      }
      mate[mate[v] = best] = v;
    }
    merged.resize(n);
    Node size = 0;
    for (Node v = 0; v < n; ++v) merged[v] = mate[v] < v ? merged[mate[v]] : size++;
    return contract(level, mate, merged, size);
  }

  static Level contract(const Level& level, const std::vector<Node>& mate,
                        const std::vector<Node>& merged, Node size) {
    Level coarse{{}, std::vector<Node>(size), {}, level.total};
    std::vector<Node>& ends = coarse.graph.ends;
    std::vector<Index> listed(size, -1);
    for (Node v = 0; v < level.graph.size(); ++v) {
      if (mate[v] < v) continue;
      for (Node part = v, left = mate[v] == v ? 1 : 2; left > 0; part = mate[v], --left) {
        coarse.weights[merged[v]] += level.weights[part];
        for (Index e = level.graph.starts[part]; e < level.graph.starts[part + 1]; ++e) {
          const Node u = merged[level.graph.ends[e]];
          if (u == merged[v]) continue;
          if (listed[u] < coarse.graph.starts.back()) {
            listed[u] = count(ends);
            ends.push_back(u);
            coarse.edge_weights.push_back(0);
          }
          coarse.edge_weights[listed[u]] += level.edge_weights[e];
        }
      }
      coarse.graph.starts.push_back(count(ends));
    }
    return coarse;
  }

  static Node farthest(const Graph<Node>& graph, Node from) {
    std::vector<Node> queue{from};
    std::vector<char> seen(graph.size());
    seen[from] = 1;
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (const Node u : graph.around(queue[next])) {
        if (std::exchange(seen[u], 1) == 0) queue.push_back(u);
      }
    }
    return queue.back();
  }

  /// Grows side 0 breadth first, until it matches side 1.
  Cut grow(const Level& level, Node seed) {
    const Node n = level.graph.size();
    Cut cut{Sides(n, 1), {0, level.total, 0}};
    std::vector<Node> queue;

    for (std::size_t next = 0; cut.weights[0] < cut.weights[1]; ++next) {
      while (next == queue.size() && cut.sides[seed] != 1) seed = (seed + 1) % n;
      if (next == queue.size()) queue.push_back(seed);
      cut.move(level, queue[next], 0);
      for (const Node u : level.graph.around(queue[next])) {
        if (cut.sides[u] != 1) continue;
        cut.move(level, u, between);
        queue.push_back(u);
      }
    }
    refine(level, cut);
    return cut;
  }

  void refine(const Level& level, Cut& cut) {
    int side = cut.weights[0] < cut.weights[1] ? 0 : 1;
    for (int pass = 0, idle = 0; pass < 20 && idle < 2; ++pass, side = 1 - side)
      idle = push(level, cut, side) ? 0 : idle + 1;
  }

  /// Moves separator nodes to `side`, each pulling in its neighbours from the other, and then goes
  /// back to the best cut that it passed. False if that is the first.
  bool push(const Level& level, Cut& cut, int side) {
    const int other = 1 - side;
    gains_.resize(cut.sides.size());
    std::priority_queue<std::array<Node, 3>>
        queue;  // gain, a count that favours the latest, and node
    Node stamp = 0;
    const auto enter = [&](Node v) {
      gains_[v] = level.weights[v];
      for (const Node u : level.graph.around(v))
        gains_[v] -= cut.sides[u] == other ? level.weights[u] : 0;
      queue.push({gains_[v], ++stamp, v});
    };
    for (Node v = 0; v < level.graph.size(); ++v) {
      if (cut.sides[v] == between) enter(v);
    }
    const std::size_t patience = std::min<std::size_t>(6 * queue.size(), 1000);
    std::vector<std::pair<Node, int>> undo;  // since the best cut
    double best = cut.cost();
    bool improved = false;
    while (!queue.empty() && undo.size() <= patience) {
      const auto [gain, ignored, v] = queue.top();
      queue.pop();
      if (cut.sides[v] != between || gain != gains_[v]) continue;
      undo.emplace_back(v, between);
      cut.move(level, v, side);
      for (const Node u : level.graph.around(v)) {
        if (cut.sides[u] != other) continue;
        undo.emplace_back(u, other);
        cut.move(level, u, between);
        for (const Node w : level.graph.around(u)) {
          if (cut.sides[w] == between) queue.push({gains_[w] += level.weights[u], ++stamp, w});
        }
        enter(u);
      }
      if (cut.cost() < best) {
        best = cut.cost();
        improved = true;
        undo.clear();
      }
    }
    for (auto step = undo.rbegin(); step != undo.rend(); ++step)
      cut.move(level, step->first, step->second);
    return improved;
  }

  std::uint64_t state_ = 1;
  std::vector<Node> gains_;
};

}  // namespace fmala::detail
