#pragma once

#include "fmala/core/system/memory.hpp"
#include "fmala/linalg/factor/elimination_tree.hpp"
#include "fmala/linalg/factor/ordering.hpp"

namespace fmala::detail {

/// Fill can die away. Below this it is dropped, before its products turn subnormal and slow.
inline constexpr double negligible_fill = 1e-140;

/// What every factorisation on one pattern shares. The factor's columns are grouped in panels: runs
/// that have the same rows, each stored as a dense matrix that starts with its diagonal block.
/// The first are single short columns, which have kernels of their own.
struct SparseAnalysis {
  static constexpr int widest = 64;
  /// The dense kernel reads a little past the end of a panel that is not thin. A gap there keeps it
  /// from the next, which another thread may be writing.
  static constexpr int thin = 3, gap = 8;
  static constexpr int tallest_short = 12;

  struct Panel {
    int first, width, height;
    Index rows;    // where they start in `rows`
    Index values;  // and its values in the factor
    Index updates_end;
  };
  /// The rows `from` to `to` of an earlier panel are columns of this one.
  struct Update {
    int panel, from, to;
  };
  /// Neighbouring short columns of one height.
  struct Run {
    int columns, height;
  };

  /// Whole subtrees of panels, which depend on no others.
  struct Branch {
    std::vector<int> panels;
    std::vector<int> above;  // the rows of theirs that are columns of the trunk
  };

  std::vector<int> original;  // the coordinate eliminated at each step
  std::vector<int> panel_of;  // each step
  std::vector<Panel> panels;
  std::vector<int> rows;
  std::vector<Update> updates;
  std::vector<Index> places;  // in the factor, of each of Sparse::values()
  std::vector<Run> runs;
  std::vector<int> targets;  // in the factor, of each product of two entries of a short column
  /// The later panels of a large factor, as spare threads share them. Otherwise both are empty.
  std::vector<Branch> branches;
  std::vector<int> trunk;
  int short_columns = 0;
  Index short_values = 0;
  Index values = 0;
  int tallest = 0;
  double flops = 0;

  std::span<const Panel> later_panels() const { return std::span(panels).subspan(short_columns); }
};

/// Splits the tree of panels into a trunk, and branches that each have a small share of the work.
[[gnu::cold]] inline void list_branches(SparseAnalysis& a) {
  constexpr Index fewest_values = 200'000;  // a sweep through fewer is too short to share
  constexpr double largest_branch = 1.0 / 8, least_branch = 1.0 / 64;  // of the values
  const auto total = static_cast<double>(a.values - a.short_values);
  if (total < fewest_values) return;
  const int panels = static_cast<int>(a.panels.size());
  const auto parent_of = [&](int k) {
    const SparseAnalysis::Panel& own = a.panels[k];
    return own.height > own.width ? a.panel_of[a.rows[own.rows + own.width]] : panels;
  };
  std::vector<double> below(panels + 1), sizes;  // with the panel itself; of each branch
  for (int k = a.short_columns; k < panels; ++k)
    below[parent_of(k)] += below[k] += static_cast<double>(a.panels[k].width) * a.panels[k].height;
  std::vector<int> branch_of(panels + 1, -1);
  for (int k = panels - 1; k >= a.short_columns; --k) {
    if (below[k] > largest_branch * total || (branch_of[k] = branch_of[parent_of(k)]) >= 0)
      continue;
    if (sizes.empty() || sizes.back() > least_branch * total) sizes.push_back(0);
    sizes.back() += below[k];
    branch_of[k] = static_cast<int>(sizes.size()) - 1;
  }
  a.branches.resize(sizes.size());
  for (int k = a.short_columns; k < panels; ++k) {
    (branch_of[k] < 0 ? a.trunk : a.branches[branch_of[k]].panels).push_back(k);
    if (branch_of[k] < 0 || branch_of[parent_of(k)] >= 0) continue;
    const SparseAnalysis::Panel& root = a.panels[k];
    std::vector<int>& above = a.branches[branch_of[k]].above;
    above.insert(above.end(), a.rows.begin() + root.rows + root.width,
                 a.rows.begin() + root.rows + root.height);
  }
  for (SparseAnalysis::Branch& own : a.branches) {
    std::sort(own.above.begin(), own.above.end());
    own.above.erase(std::unique(own.above.begin(), own.above.end()), own.above.end());
  }
}

template <class Node = int>
class SparseAnalyser {
 public:
  static std::shared_ptr<const SparseAnalysis> of(const SparsePattern& pattern) {
    const SparseLayout& layout = pattern.layout();
    const std::lock_guard lock(layout.analysing);
    if (!layout.analysis)
      layout.analysis = std::make_shared<SparseAnalysis>(SparseAnalyser(layout).a_);
    return layout.analysis;
  }

 private:
  [[gnu::cold]] explicit SparseAnalyser(const SparseLayout& layout)
      : graph_(layout), tree_(graph_, minimum_degree_order<Node>(layout)) {
    // A chain holds at least this many factors.
    constexpr double bytes_per_entry = 4 * sizeof(double);
    const double memory = memory_available();
    if (tree_.flops > 100 * static_cast<double>(layout.rows.size()) &&
        tree_.entries * bytes_per_entry < 20 * memory) {
      EliminationTree<Node> dissected(graph_, Dissection<Node>(graph_).order());
      if (dissected.flops < tree_.flops) tree_ = std::move(dissected);
    }
    if (tree_.entries * bytes_per_entry > memory) {
      fail<std::length_error>(
          {"fmala: the factor of this sparse pattern has ", number(tree_.entries, 3),
           " entries, or ", number(tree_.entries * sizeof(double) / 1e9, 3),
           " GB, and sampling needs at least four such in ", number(memory / 1e9, 3),
           " GB of memory; couple fewer distant unknowns, or give MALA a diagonal preconditioner"});
    }
    // Targets are of type int, and panels add zeros to the entries.
    if (tree_.entries < 2e8)
      a_.short_columns = tree_.put_short_first(SparseAnalysis::tallest_short);
    a_.original = tree_.original;
    a_.flops = tree_.flops;
    lay_out(supernodes());
    list_updates();
    list_targets();
    list_places(layout);
    list_branches(a_);
  }

  /// Two columns with the same rows and no fill, as independent effects have.
  bool twins(Node i, Node j) const {
    const auto first = graph_.around(tree_.original[i]);
    const auto second = graph_.around(tree_.original[j]);
    const auto plain = [&](Node k) {
      return tree_.heights[k] == count(first) + 1 && tree_.parent[k] == tree_.parent[j];
    };
    return plain(i) && plain(j) &&
           std::equal(first.begin(), first.end(), second.begin(), second.end());
  }

  /// The first column of each run, and then the dimension. A run joins the next if that adds few
  /// zeros.
  std::vector<Node> supernodes() const {
    const Node d = graph_.size();
    std::vector<Node> firsts{d};
    double zeros = 0;
    for (Node j = d - 1; j > a_.short_columns; --j) {
      const Node last = firsts.back() - 1;
      const double width = last - j + 2;
      const double height = tree_.heights[last] + width - 1;
      const double added = height - tree_.heights[j - 1];
      const bool child = tree_.parent[j - 1] >= 0 && tree_.parent[j - 1] <= last;
      if (twins(j - 1, last) && twins(j, last) && width <= (height > 24 ? 12 : 4)) continue;
      zeros += added;
      if (child && added <= 4 + 0.15 * height && zeros <= 4 * width + 0.1 * width * height)
        continue;
      firsts.push_back(j);
      zeros = 0;
    }
    for (Node j = std::min(a_.short_columns, d - 1); j >= 0; --j) firsts.push_back(j);
    std::reverse(firsts.begin(), firsts.end());
    return firsts;
  }

  /// The rows below a run are those of its last column: of the matrix, and what earlier runs hand
  /// up.
  void lay_out(const std::vector<Node>& firsts) {
    std::vector<Node> marked(graph_.size(), -1);
    std::vector<std::vector<std::pair<Index, Index>>> handed(firsts.size());
    a_.panel_of.resize(graph_.size());
    for (Node s = 0; s + 1 < count(firsts); ++s) {
      const Node end = firsts[s + 1];
      const Index start = count(a_.rows);
      for (Node j = firsts[s]; j < end; ++j) a_.rows.push_back(j);
      const Index below = count(a_.rows);
      const auto add = [&](Node row) {
        if (row >= end && std::exchange(marked[row], s) != s) a_.rows.push_back(row);
      };
      for (Node j = firsts[s]; j < end; ++j) {
        for (const Node u : graph_.around(tree_.original[j])) add(tree_.step[u]);
      }
      for (const auto& [from, to] : handed[s]) {
        for (Index k = from; k < to; ++k) add(a_.rows[k]);
      }
      std::sort(a_.rows.begin() + below, a_.rows.end());
      if (below < count(a_.rows)) {
        const auto above =
            std::upper_bound(firsts.begin(), firsts.end(), a_.rows[below]) - firsts.begin() - 1;
        handed[above].emplace_back(below, count(a_.rows));
      }
      split(firsts[s], end, start);
    }
  }

  void split(Node first, Node end, Index rows) {
    while (first < end) {
      const int width = std::min(end - first, SparseAnalysis::widest);
      const auto height = static_cast<int>(count(a_.rows) - rows);
      std::fill_n(a_.panel_of.begin() + first, width, static_cast<int>(a_.panels.size()));
      a_.panels.push_back({first, width, height, rows, a_.values, 0});
      a_.values += Index{width} * height + (width > SparseAnalysis::thin ? SparseAnalysis::gap : 0);
      a_.tallest = std::max(a_.tallest, height);
      first += width;
      rows += width;
    }
  }

  /// Calls visit(panel, update) for each update by a panel that is not a short column.
  template <class Visit>
  void for_updates(Visit visit) {
    for (int k = a_.short_columns; k < count(a_.panels); ++k) {
      const int* const rows = &a_.rows[a_.panels[k].rows];
      for (int from = a_.panels[k].width, to = from; from < a_.panels[k].height; from = to) {
        while (to < a_.panels[k].height && a_.panel_of[rows[to]] == a_.panel_of[rows[from]]) ++to;
        visit(a_.panels[a_.panel_of[rows[from]]], SparseAnalysis::Update{k, from, to});
      }
    }
  }

  void list_updates() {
    for_updates([](SparseAnalysis::Panel& panel, auto /*update*/) { ++panel.updates_end; });
    Index total = 0;
    for (SparseAnalysis::Panel& panel : a_.panels) total += std::exchange(panel.updates_end, total);
    a_.updates.resize(total);
    for_updates([&](SparseAnalysis::Panel& panel, auto update) {
      a_.updates[panel.updates_end++] = update;
    });
  }

  /// Where the factor holds this entry.
  Index place_of(int row, int column) const {
    const SparseAnalysis::Panel& panel = a_.panels[a_.panel_of[column]];
    const int* const rows = &a_.rows[panel.rows];
    return panel.values + Index{column - panel.first} * panel.height +
           (std::lower_bound(rows, rows + panel.height, row) - rows);
  }

  void list_targets() {
    for (int k = 0; k < a_.short_columns; ++k) {
      const int height = a_.panels[k].height;
      const int* const rows = &a_.rows[a_.panels[k].rows];
      if (a_.runs.empty() || a_.runs.back().height != height) a_.runs.push_back({0, height});
      ++a_.runs.back().columns;
      a_.short_values += height;
      for (int j = 1; j < height; ++j) {
        for (int i = j; i < height; ++i)
          a_.targets.push_back(static_cast<int>(place_of(rows[i], rows[j])));
      }
    }
  }

  void list_places(const SparseLayout& layout) {
    for (Node j = 0; j < graph_.size(); ++j) {
      for (int at = layout.starts[j]; at < layout.starts[j + 1]; ++at) {
        const auto [column, row] = std::minmax(tree_.step[j], tree_.step[layout.rows[at]]);
        a_.places.push_back(place_of(row, column));
      }
    }
  }

  Graph<Node> graph_;
  EliminationTree<Node> tree_;
  SparseAnalysis a_;
};

}  // namespace fmala::detail
