#pragma once

#include <set>
#include <tuple>

#include "fmala/core/types.hpp"

namespace fmala::detail {

/// A square about the origin, cut into quarters again and again, down to cells of side 1. Two cells
/// that touch differ at most twofold.
class Quadtree {
 public:
  using Point = std::array<Index, 2>;

  /// Its lower left corner is `place` times its side, which is 2^level.
  struct Cell {
    int level;
    Point place;

    Index side() const { return Index{1} << level; }
    bool operator<(const Cell& other) const {
      return std::tie(level, place) < std::tie(other.level, other.place);
    }
  };

  /// It reaches at least this far from the origin.
  explicit Quadtree(double reach) {
    while (std::ldexp(1.0, top_) < reach) ++top_;
  }

  Index half_side() const { return Index{1} << top_; }
  Index cells() const { return 4 + 3 * std::ssize(cut_); }

  /// Makes the cell that holds this point no larger than that of this level.
  void refine(double x, double y, int level) {
    if (level < top_) cut(holding(x, y, level + 1));
  }

  Cell leaf_at(double x, double y) const {
    int level = top_;
    while (cut_.contains(holding(x, y, level))) --level;
    return holding(x, y, level);
  }

  /// Whether a leaf has two neighbours on this side, which is one step along an axis.
  bool is_divided(const Cell& leaf, Point step) const {
    return cut_.contains({leaf.level, {leaf.place[0] + step[0], leaf.place[1] + step[1]}});
  }

  std::vector<Cell> leaves() const {
    std::vector<Cell> all;
    const auto add_quarters = [&](int level, Point first) {
      for (const Index k : {0, 1, 2, 3}) {
        const Cell own{level, {first[0] + k / 2, first[1] + k % 2}};
        if (!cut_.contains(own)) all.push_back(own);
      }
    };
    add_quarters(top_, {-1, -1});
    for (const Cell& own : cut_) add_quarters(own.level - 1, {2 * own.place[0], 2 * own.place[1]});
    return all;
  }

 private:
  static Cell holding(double x, double y, int level) {
    const auto along = [level](double value) {
      return static_cast<Index>(std::floor(value)) >> level;
    };
    return {level, {along(x), along(y)}};
  }

  /// Its neighbours of its own size must then exist.
  void cut(const Cell& cell) {
    const Index most = half_side() >> cell.level;
    const auto [i, j] = cell.place;
    if (std::min(i, j) < -most || std::max(i, j) >= most || !cut_.insert(cell).second ||
        cell.level == top_)
      return;
    for (const Point own : {Point{i - 1, j}, {i + 1, j}, {i, j - 1}, {i, j + 1}})
      cut({cell.level + 1, {own[0] >> 1, own[1] >> 1}});
  }

  int top_ = 1;  // the level of the square's quarters
  std::set<Cell> cut_;
};

}  // namespace fmala::detail
