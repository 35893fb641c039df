#pragma once

#include "fmala/latent/components/random_walk.hpp"

namespace fmala::detail {

/// Cubic B-splines on even knots. Beyond `low` and `high` they go on straight, or else start again.
struct SplineBasis {
  static constexpr int order = 4;
  double low, high;
  Index size;
  bool cyclic;

  Index pieces() const { return cyclic ? size : size - (order - 1); }
  /// In pieces from `low`. With spline j weighted by j - 1, a curve that is not cyclic equals this.
  double place(double x) const { return (x - low) / (high - low) * static_cast<double>(pieces()); }

  /// Those that are not 0 at x.
  std::array<Forms::Entry, order> at(double x) const {
    const auto end = static_cast<double>(pieces());
    const double whole = cyclic ? place(x) - end * std::floor(place(x) / end) : place(x);
    const double inside = std::clamp(whole, 0.0, end),
                 piece = std::min(std::floor(inside), end - 1);
    const double u = inside - piece, v = 1 - u, beyond = whole - inside;
    const auto outer = [](double t, double ahead) { return t * t * (t / 6 + ahead / 2); };
    const auto inner = [](double t, double ahead) {
      return 2.0 / 3 + t * t * (t / 2 - 1) + ahead * t * (1.5 * t - 2);
    };
    const auto number = [&](Index k) { return (static_cast<Index>(piece) + k) % size; };
    return {{{number(0), outer(v, -beyond)},
             {number(1), inner(u, beyond)},
             {number(2), inner(v, -beyond)},
             {number(3), outer(u, beyond)}}};
  }

  /// Weights whose sum, with standard normal coefficients, is a scaled second-order random walk,
  /// apart from what that leaves flat.
  [[gnu::cold]] std::vector<Vector> walk_directions() const {
    std::vector<Vector> directions(size - (cyclic ? 1 : 2), Vector(size));
    double variance = cyclic ? 0 : walk_variance(size, 2);
    for (Index j = 0; j < count(directions); ++j) {
      // On a circle these are waves, and elsewhere each is the effect of one second difference.
      const double half_angle =
          std::numbers::pi * static_cast<double>(j + 1) / static_cast<double>(size);
      const double height = 1 / std::pow(std::sin(half_angle), 2);
      for (Index t = 0; t < size; ++t) {
        const double angle = 2 * half_angle * static_cast<double>(t);
        directions[j][t] = cyclic ? height * (std::cos(angle) + std::sin(angle))
                                  : static_cast<double>(std::max<Index>(t - j - 1, 0));
      }
      variance += cyclic ? height * height : 0;
    }
    for (Vector& direction : directions) scale(direction, 1 / std::sqrt(variance));
    return directions;
  }

  /// Takes from each curve its least-squares line over these values of x; from a cyclic one, its
  /// mean.
  [[gnu::cold]] void remove_lines(const std::vector<double>& x, std::vector<Vector>& curves) const {
    const double centre = place(mean(x));
    Vector sums = filled(size), products = sums, line(size);
    for (const double value : x) {
      for (const auto& [j, weight] : at(value)) {
        sums[j] += weight / static_cast<double>(x.size());
        products[j] += weight * (place(value) - centre);
      }
    }
    for (Index j = 0; j < size; ++j) line[j] = static_cast<double>(j - 1) - centre;
    for (Vector& curve : curves) {
      add_scaled(curve, -dot(sums, curve), filled(size, 1));
      if (!cyclic) add_scaled(curve, -dot(products, curve) / dot(products, line), line);
    }
  }
};

}  // namespace fmala::detail
