#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// An approximation to a density in a few dimensions. A piecewise linear map turns each coordinate
/// into a score that is nearly normal, and the scores together have Student's t distribution.
///
/// Along a narrow ridge, the two coordinates' maps would have to agree exactly. So one of them is
/// first replaced by its distance from the ridge.
struct Copula {
  /// The map has its knots at these scores.
  static constexpr auto scores = std::array{-1.8, -0.9, 0.0, 0.9, 1.8};
  static constexpr Index knots_each = scores.size();

  explicit Copula(Index dimension) : d(dimension) {}

  Index d;
  std::vector<double> knots;  // of each coordinate, increasing; none if it has not been fitted
  std::vector<double> root;   // R, for the scores' scale matrix R^T R

  /// Coordinate i is less ridges[i * d + j] times each earlier one j. Empty if all are 0.
  std::vector<double> ridges;

  /// What is taken from coordinate i of x.
  double on_ridge(const double* x, Index i) const {
    return ridges.empty() ? 0 : dot(&ridges[i * d], x, i);
  }

  bool empty() const { return knots.empty(); }

  /// Heavier tails than a normal's allow for a funnel, and in a few dimensions cost few rejections.
  /// In many, the spread of a t's radius would.
  Index degrees_of_freedom() const { return std::max<Index>(8, 2 * d - 6); }

  /// Returns the log density at x, up to a constant, and sets y to its scores.
  double to_scores(const double* x, double* y, double* work) const {
    const double log_slope = map(x, y, /*to_scores=*/true);
    return log_density(y, work) - log_slope;
  }
  double from_scores(const double* y, double* x, double* work) const {
    return log_density(y, work) - map(y, x, /*to_scores=*/false);
  }

  /// Squared, and in the metric of the scale matrix.
  double distance(const double* y, double* work) const {
    std::copy_n(y, d, work);
    small::solve_forward(root.data(), d, d, work);
    return dot(work, work, d);
  }

  /// Returns the log of the derivative of x in y. Beyond the knots the map goes on straight.
  double map(const double* from, double* to, bool to_scores) const {
    double slopes = 1;
    for (Index i = 0; i < d; ++i) {
      const double* const own = &knots[i * knots_each];
      const double* const before = to_scores ? own : scores.data();
      const double ridge = on_ridge(to_scores ? from : to, i);
      const double given = to_scores ? from[i] - ridge : from[i];
      Index k = 0;
      while (k + 2 < knots_each && given > before[k + 1]) ++k;
      const double slope = (own[k + 1] - own[k]) / (scores.at(k + 1) - scores.at(k));
      to[i] = to_scores ? scores.at(k) + (given - own[k]) / slope
                        : ridge + own[k] + (given - scores.at(k)) * slope;
      slopes *= slope;
    }
    return std::log(slopes);
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.field("copula.knots", knots);
    archive.field("copula.root", root);
    if (archive.reading()) ridges.clear();
    if (archive.reading() ? archive.next_is("copula.ridges") : !ridges.empty())
      archive.field("copula.ridges", ridges);
    if (!ridges.empty() && count(ridges) != d * d) Archive::damaged("copula.ridges");
    if (!empty() && (count(knots) != d * knots_each || count(root) != d * d))
      Archive::damaged("copula.root");
  }

 private:
  double log_density(const double* y, double* work) const {
    const auto nu = static_cast<double>(degrees_of_freedom());
    return -(nu + static_cast<double>(d)) / 2 * std::log1p(distance(y, work) / nu);
  }
};

}  // namespace fmala::detail
