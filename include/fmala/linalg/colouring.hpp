#pragma once

#include "fmala/linalg/factor/graph.hpp"

namespace fmala::detail {

/// Groups the columns of a symmetric pattern so that the product of the matrix with each group's
/// indicator shows all its entries. An entry is read in the row that has fewer neighbours. So a
/// dense row costs one colour, and not one for each of its entries.
template <class Node = int>
class SymmetricColouring {
 public:
  /// An entry that is alone in its row among the columns of its colour.
  struct Reading {
    Node row, column, slot;
  };
  struct Colour {
    std::vector<Node> columns;
    std::vector<Reading> readings;
  };

  [[gnu::cold]] explicit SymmetricColouring(const SparsePattern& pattern) {
    const Graph<Node> graph(pattern.layout());
    std::vector<Node> order(graph.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](Node a, Node b) {
      return graph.around(a).size() > graph.around(b).size();
    });
    // In each row, the columns that are read there so far. A new column of the row must differ from
    // them all in colour. Those that are read elsewhere may share one.
    std::vector<std::vector<Node>> read_in(order.size());
    std::vector<Node> colour_of(order.size(), -1), barred_for;
    for (const Node j : order) {
      for (const Node k : read_in[j]) barred_for[colour_of[k]] = j;
      for (const Node i : graph.around(j)) {
        for (const Node k : read_in[i]) barred_for[colour_of[k]] = j;
      }
      colour_of[j] = static_cast<Node>(std::find_if(barred_for.begin(), barred_for.end(),
                                                    [j](Node barred) { return barred != j; }) -
                                       barred_for.begin());
      if (colour_of[j] == count(barred_for)) barred_for.push_back(-1);
      read_in[j].push_back(j);
      for (const Node i : graph.around(j)) {
        if (colour_of[i] < 0) read_in[i].push_back(j);
      }
    }
    colours_.resize(barred_for.size());
    for (Node i = 0; i < graph.size(); ++i) {
      colours_[colour_of[i]].columns.push_back(i);
      for (const Node j : read_in[i])
        colours_[colour_of[j]].readings.push_back({i, j, static_cast<Node>(pattern.slot(i, j))});
    }
  }

  const std::vector<Colour>& colours() const { return colours_; }

 private:
  std::vector<Colour> colours_;
};

}  // namespace fmala::detail
