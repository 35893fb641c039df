#pragma once

#include "support/support.hpp"

namespace support {

/// A move keeps the posterior only if, from exact draws, it changes no mean. `change` makes a draw
/// and the move, and returns what that did to some values. This is the largest mean change, in
/// standard errors; or infinite if the move hardly ever moves.
inline double largest_drift(const std::function<Vector(Rng&)>& change) {
  constexpr int replicates = 2000;
  Rng rng(1);
  std::vector<std::array<double, 2>> sums;
  int moved = 0;
  for (int replicate = 0; replicate < replicates; ++replicate) {
    const Vector own = change(rng);
    moved += detail::dot(own, own) > 1e-20 ? 1 : 0;
    sums.resize(own.size());
    for (Index k = 0; k < own.size(); ++k)
      sums[k] = {sums[k][0] + own[k], sums[k][1] + square(own[k])};
  }
  double worst = moved > replicates / 3 ? 0 : inf;
  for (const auto& [total, squares] : sums)
    worst = largest({worst, squares > 1e-20 ? std::abs(total) / std::sqrt(squares) : 0});
  return worst;
}

/// `tilt` takes the priors that the sampler is told away from those that are drawn from.
inline void expect_invariance(double& tilt, const std::function<Vector(Rng&)>& change) {
  tilt = 0;
  expect_near(largest_drift(change), 0, 4);
  tilt = 1;
  const double broken = largest_drift(change);
  expect(broken > 6 && broken < inf, "a wrong prior must show");
  tilt = 0;
}

}  // namespace support
