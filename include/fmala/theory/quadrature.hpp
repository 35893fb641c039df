#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::theory {

/// g and its first five derivatives at one point: entry k is the k-th derivative.
using Jet = std::array<double, 6>;

/// One factor exp(g) of a product density. It need not be normalised.
using Marginal = std::function<Jet(double)>;

/// g(x) = -x^2 / 2
inline Jet gaussian(double x) { return {-x * x / 2, -x, -1, 0, 0, 0}; }

/// g(x) = -x^4 / 4 + x^2 / 2
inline Jet double_well(double x) {
  return {x * x * (2 - x * x) / 4, x - x * x * x, 1 - 3 * x * x, -6 * x, -6, 0};
}

}  // namespace fmala::theory

namespace fmala::detail {

/// Expectations under exp(g) by the trapezoid rule in u, where x = centre + scale sinh(u). For a
/// smooth g it converges geometrically, with light tails or heavy.
class Quadrature {
 public:
  explicit Quadrature(const theory::Marginal& g) {
    // Each pass centres the next on the median, at the scale of the quartiles.
    double centre = 0;
    double scale = 1;
    for (int pass = 0; pass < 8; ++pass) {
      lay_nodes(g, centre, scale);
      const std::size_t middle = quantile(0.5);
      centre = nodes_[middle].x;
      scale = std::max(nodes_[quantile(0.75)].x - nodes_[quantile(0.25)].x, nodes_[middle].spacing);
    }
    if (nodes_.front().weight + nodes_.back().weight > 1e-9) {
      fail({"fmala::theory: exp(g) does not decay; g must be the log of a density"});
    }
  }

  /// The mean of function(jet).
  template <class Function>
  double mean(Function function) const {
    double total = 0;
    for (const Node& node : nodes_) {
      if (node.weight > 0) total += node.weight * function(node.jet);
    }
    if (!std::isfinite(total))
      fail({"fmala::theory: a derivative of g is not finite where exp(g) has mass"});
    return total;
  }

 private:
  struct Node {
    double x, spacing, weight;
    theory::Jet jet;
  };

  void lay_nodes(const theory::Marginal& g, double centre, double scale) {
    constexpr int half = 6000;
    constexpr double du = 30.0 / half;
    nodes_.clear();
    double peak = -infinity;
    for (int k = -half; k <= half; ++k) {
      const double x = centre + scale * std::sinh(k * du);
      nodes_.push_back({x, scale * std::cosh(k * du) * du, 0, g(x)});
      peak = std::fmax(peak, nodes_.back().jet[0]);
    }
    if (!std::isfinite(peak))
      fail({"fmala::theory: the largest value of g is ", peak, "; g must be the log of a density"});
    double total = 0;
    for (Node& node : nodes_) {
      node.weight = node.jet[0] > peak - 300 ? node.spacing * std::exp(node.jet[0] - peak) : 0;
      total += node.weight;
    }
    for (Node& node : nodes_) node.weight /= total;
  }

  std::size_t quantile(double probability) const {
    std::size_t k = 0;
    for (double mass = nodes_[0].weight; mass < probability && k + 1 < nodes_.size();)
      mass += nodes_[++k].weight;
    return k;
  }

  std::vector<Node> nodes_;
};

}  // namespace fmala::detail
