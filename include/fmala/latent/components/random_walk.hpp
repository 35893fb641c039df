#pragma once

#include <numeric>

#include "fmala/latent/assembly/long_walk.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::detail {

/// The geometric mean of the variances of n values whose differences of this order are standard
/// normal, once their mean, and for order 2 their trend, is removed (Sørbye and Rue 2014).
[[gnu::cold]] inline double walk_variance(Index n, int order) {
  // Before the removal the values are K z, where K sums `order` times over.
  std::vector<Vector> removed(order, filled(n, 1));
  for (Index t = 0; t < n && order == 2; ++t) removed[1][t] = static_cast<double>(2 * t - (n - 1));
  std::vector<Vector> spread;  // K K^T times each
  for (Vector& direction : removed) {
    scale(direction, 1 / std::sqrt(dot(direction, direction)));
    double* const v = spread.emplace_back(direction).data();
    const auto back = std::make_reverse_iterator(v + n);
    for (int k = 0; k < order; ++k) std::partial_sum(back, back + n, back);
    for (int k = 0; k < order; ++k) std::partial_sum(v, v + n, v);
  }
  Vector variances(n);
  double own = 0;
  for (Index t = 0; t < n; ++t) variances[t] = own += std::pow(t + 1, 2 * order - 2);
  for (int a = 0; a < order; ++a) {
    Vector change = spread[a];
    scale(change, -2);
    for (int b = 0; b < order; ++b) add_scaled(change, dot(removed[b], spread[a]), removed[b]);
    for (Index t = 0; t < n; ++t) variances[t] += removed[a][t] * change[t];
  }
  double total = 0;
  for (const double variance : all(variances)) total += std::log(variance);
  return std::exp(total / static_cast<double>(n));
}

/// The contrasts and any flat trend of a walk whose unknowns are its effects.
[[gnu::cold]] inline void add_differences(int order, Part& part) {
  const Index n = part.size;
  for (Index t = order; t < n; ++t) {
    order == 1 ? part.add_contrast(0, {{t - 1, -1}, {t, 1}})
               : part.add_contrast(0, {{t - 2, 1}, {t - 1, -2}, {t, 1}});
  }
  for (Index t = 0; t < n && order == 2; ++t)
    part.flat.add({{0, static_cast<double>(2 * t - (n - 1))}});
}

inline latent::Component random_walk(int order, const std::string& name, Vector times) {
  return latent::Component([order, name, times = std::move(times)](const Setting& setting) {
    Part part = Part::along(join({"rw", order}), name, times, order + 1, setting);
    const Index n = part.size;
    part.zero_sums = {{std::vector<Index>(n), 1}};
    std::iota(part.zero_sums[0].unknowns.begin(), part.zero_sums[0].unknowns.end(), 0);
    part.flat_directions = order - 1;
    double pin = Part::slight;
    part.is_on_knots = order == 2 && n > longest_plain_walk && setting.long_walks_on_knots;
    if (part.is_on_knots) {
      const WalkOnKnots walk(n);
      walk.lay_out(part);
      pin /= walk.first_unit() * walk.first_unit();
    } else {
      add_differences(order, part);
    }
    part.weights = 2;
    part.weigh = [variance = walk_variance(n, order), rank = static_cast<double>(part.size - order),
                  pin](const double* sd, double* weights) {
      weights[0] = variance / (*sd * *sd);
      weights[1] = pin / (*sd * *sd);
      return rank * std::log(weights[0]);
    };
    return part;
  });
}

}  // namespace fmala::detail

namespace fmala::latent {

/// A random walk over every whole time from the first to the last. It sums to zero, and is scaled
/// so that sd_rw1_<name> is the typical sd of an effect.
inline Component rw1(const std::string& name, Column times) {
  return detail::random_walk(1, name, std::move(times.values));
}

/// The same for second differences: a smooth curve, with a flat prior on its linear trend.
inline Component rw2(const std::string& name, Column times) {
  return detail::random_walk(2, name, std::move(times.values));
}

}  // namespace fmala::latent
