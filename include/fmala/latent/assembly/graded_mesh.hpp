#pragma once

#include "fmala/core/interpolated.hpp"
#include "fmala/latent/assembly/field_mesh.hpp"
#include "fmala/latent/assembly/quadtree.hpp"
#include "fmala/linalg/preconditioner.hpp"

namespace fmala::detail {

/// Square cells that are finest at the sites, and larger in the gaps and beyond. A cell with finer
/// neighbours is a fan of right triangles about its centre, so the finite elements meet, and no
/// link between two nodes is negative.
class GradedMesh final : public FieldMesh {
 public:
  /// At the sites it is as fine as the usual even lattice, or finer if that takes few nodes.
  [[gnu::cold]] GradedMesh(const Vector& x, const Vector& y, Index times = 1)
      : FieldMesh(x, y), tree_(1) {
    constexpr double least = 400,
                     most_cheap = 1500;  // cells; a factor of the second takes a millisecond
    constexpr Index finest = 4096, most_tried = 20'000;  // cells along the longer side; sites
    const Sites sites = distinct_sites(x, y);
    const double allowed =
        std::min(std::clamp(cells_per_site * static_cast<double>(sites.size()), least, most_cheap),
                 most_over_time / static_cast<double>(times));
    Index cells = usual_cells(count(sites), least, times);
    for (Index step = finest / 2; step > 0; step /= 2) {
      cell_ = longest_ / static_cast<double>(cells + step);
      if (static_cast<double>(tree_for(sites, 1 + count(sites) / most_tried, allowed).cells()) <=
          allowed)
        cells += step;
    }
    cell_ = longest_ / static_cast<double>(cells);
    tree_ = tree_for(sites, 1, infinity);
    for (const Quadtree::Cell& leaf : tree_.leaves()) {
      for (const Point& own : rim_of(leaf)) nodes_[own];
      if (rim_of(leaf).size() > 4) nodes_[centre_of(leaf)];
    }
    Index next = 0;
    for (auto& [point, number] : nodes_) number = next++;
  }

  Index nodes() const override { return count(nodes_); }

  std::array<Forms::Entry, 4> at(double x, double y) const override {
    const double u = in_cells(x, 0), v = in_cells(y, 1);
    const Quadtree::Cell leaf = tree_.leaf_at(u, v);
    const std::vector<Point> rim = rim_of(leaf);
    const auto from = [](double value, Index origin) {
      return value - static_cast<double>(origin);
    };
    if (rim.size() == 4) {
      const auto side = static_cast<double>(leaf.side());
      const double s = from(u, rim[0][0]) / side, t = from(v, rim[0][1]) / side;
      return {{{nodes_.at(rim[0]), (1 - s) * (1 - t)},
               {nodes_.at(rim[1]), s * (1 - t)},
               {nodes_.at(rim[2]), s * t},
               {nodes_.at(rim[3]), (1 - s) * t}}};
    }
    const Point centre = centre_of(leaf);
    const auto offset = [&](const Point& own) {
      return std::array{static_cast<double>(own[0] - centre[0]),
                        static_cast<double>(own[1] - centre[1])};
    };
    const auto cross = [](const auto& a, const auto& b) { return a[0] * b[1] - a[1] * b[0]; };
    const std::array point{from(u, centre[0]), from(v, centre[1])};
    for (std::size_t k = 0;; ++k) {
      const Point &first = rim[k], &second = rim[(k + 1) % rim.size()];
      const double whole = cross(offset(first), offset(second)),
                   s = cross(point, offset(second)) / whole,
                   t = cross(offset(first), point) / whole;
      if ((s >= 0 && t >= 0) || k + 1 == rim.size())
        return {{{nodes_.at(first), s},
                 {nodes_.at(second), t},
                 {nodes_.at(centre), 1 - s - t},
                 {nodes_.at(centre), 0}}};
    }
  }

  Zone zone_of(double x, double y) const override {
    const double u = in_cells(x, 0), v = in_cells(y, 1);
    if (!(std::max(std::abs(u), std::abs(v)) < static_cast<double>(tree_.half_side())))
      return Zone::outside;
    return tree_.leaf_at(u, v).level == 0 ? Zone::fine : Zone::coarse;
  }

  [[gnu::cold]] std::vector<std::string> labels() const override {
    constexpr double rounding = 1e-9;  // of a cell
    const auto along = [&](const Point& own, int axis) {
      const double value = std::fma(static_cast<double>(own.at(axis)), cell_, middle(axis));
      return std::abs(value) < rounding * cell_ ? 0 : value;
    };
    std::vector<std::string> all;
    for (const auto& [point, number] : nodes_)
      all.push_back(label_of(along(point, 0), along(point, 1)));
    return all;
  }

  [[gnu::cold]] Part part(double scale) const override {
    Part part = named_part(join({"spde: ", nodes(), " nodes, in cells of ", number(cell_, 3),
                                 " at the sites and larger ones elsewhere"}));
    const auto [areas, links] = elements();
    std::vector<std::vector<Forms::Entry>> around(nodes());
    std::vector<Edge> edges;
    for (Index i = 0; i < nodes(); ++i) part.add_contrast(0, {{i, std::sqrt(areas[i])}});
    for (const auto& [edge, link] : links) {
      part.add_contrast(1, {{edge.first, -std::sqrt(link)}, {edge.second, std::sqrt(link)}});
      around[edge.first].push_back({edge.second, -link});
      around[edge.second].push_back({edge.first, -link});
      edges.push_back(edge);
    }
    Sparse laplacian{SparsePattern(nodes(), edges)};
    for (Index i = 0; i < nodes(); ++i) {
      for (const auto& [j, value] : around[i]) laplacian(i, i) -= laplacian(i, j) = value;
      part.add_contrast(2, {{i, laplacian(i, i) / std::sqrt(areas[i])}});
      part.contrasts.extend(around[i], 1 / std::sqrt(areas[i]));
    }
    const auto in_logs =
        std::make_shared<const Interpolated>([laplacian, own = areas](double log_k2) {
          Sparse matrix = laplacian;
          for (Index i = 0; i < count(own); ++i) matrix(i, i) += std::exp(log_k2) * own[i];
          Ldlt<Sparse> factor(matrix);
          return factor.compute(matrix) ? factor.log_determinant() : -infinity;
        });
    const auto log_determinant = [in_logs](double k2) {
      const double value = (*in_logs)(std::log(k2));
      return std::isfinite(value) ? value : -infinity;
    };
    weigh_as_matern(log_determinant, cell_, longest_, scale, part);
    return part;
  }

 private:
  using Point = Quadtree::Point;

  double middle(int axis) const { return low_.at(axis) / 2 + high_.at(axis) / 2; }
  double in_cells(double value, int axis) const { return (value - middle(axis)) / cell_; }

  /// For one site in so many. It gives up once it has too many cells.
  [[gnu::cold]] Quadtree tree_for(const Sites& sites, Index spacing,
                                  double most_cells_in_all) const {
    constexpr double fewest_across = 8;  // cells over the sites' box, however wide its gaps are
    const double cells = longest_ / cell_;
    Quadtree tree((0.5 + reach) * cells);
    const int level = std::max(std::ilogb(cells / fewest_across), 0);
    const auto steps = [&](int axis) {
      return static_cast<Index>(std::ceil(std::ldexp(in_cells(high_.at(axis), axis), -level)));
    };
    for (Index i = -steps(0); i < steps(0); ++i) {
      for (Index j = -steps(1); j < steps(1); ++j)
        tree.refine(std::ldexp(i, level), std::ldexp(j, level), level);
    }
    Index passed = 0;
    for (const auto& [x, y] : sites) {
      if (static_cast<double>(tree.cells()) > most_cells_in_all) break;
      for (int k = 0; k < 4 && passed % spacing == 0;
           ++k)  // so that no site is on a coarse cell's rim
        tree.refine(in_cells(x, 0) + (k < 2 ? -0.5 : 0.5),
                    in_cells(y, 1) + (k % 2 == 0 ? -0.5 : 0.5), 0);
      ++passed;
    }
    return tree;
  }

  static Point centre_of(const Quadtree::Cell& leaf) {
    return {leaf.place[0] * leaf.side() + leaf.side() / 2,
            leaf.place[1] * leaf.side() + leaf.side() / 2};
  }

  /// Its corners, anticlockwise from the lower left, and the middle of each side that is divided.
  std::vector<Point> rim_of(const Quadtree::Cell& leaf) const {
    constexpr std::array<Point, 4> along{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    std::vector<Point> rim;
    Point corner{leaf.place[0] * leaf.side(), leaf.place[1] * leaf.side()};
    for (const auto& [right, up] : along) {
      rim.push_back(corner);
      if (tree_.is_divided(leaf, {up, -right}))
        rim.push_back({corner[0] + right * leaf.side() / 2, corner[1] + up * leaf.side() / 2});
      corner = {corner[0] + right * leaf.side(), corner[1] + up * leaf.side()};
    }
    return rim;
  }

  /// The area that each node stands for, and the Laplacian's weight on each link. A right triangle
  /// gives half of its area to its right angle, and a half to the link along each of its short
  /// sides.
  [[gnu::cold]] std::pair<std::vector<double>, std::map<Edge, double>> elements() const {
    std::vector<double> areas(nodes());
    std::map<Edge, double> links;
    const auto add_triangle = [&](const Point& right_angle, const Point& one, const Point& other) {
      const double area =
          (std::pow(one[0] - right_angle[0], 2) + std::pow(one[1] - right_angle[1], 2)) / 2;
      const Index first = nodes_.at(right_angle);
      areas[first] += area / 2;
      for (const Index end : {nodes_.at(one), nodes_.at(other)}) {
        areas[end] += area / 4;
        links[{std::min(first, end), std::max(first, end)}] += 0.5;
      }
    };
    for (const Quadtree::Cell& leaf : tree_.leaves()) {
      const std::vector<Point> rim = rim_of(leaf);
      const Point centre = centre_of(leaf);
      const auto is_middle = [&](const Point& own) {
        return own[0] == centre[0] || own[1] == centre[1];
      };
      for (std::size_t k = 0; k < rim.size(); ++k) {
        const Point &own = rim[k], &next = rim[(k + 1) % rim.size()];
        if (rim.size() == 4) {
          if (k % 2 == 0) add_triangle(own, next, rim[3 - k]);
        } else if (is_middle(own) || is_middle(next)) {
          add_triangle(is_middle(own) ? own : next, is_middle(own) ? next : own, centre);
        } else {
          add_triangle(centre, own, next);
        }
      }
    }
    return {areas, links};
  }

  Quadtree tree_;
  std::map<Point, Index> nodes_;
};

}  // namespace fmala::detail
