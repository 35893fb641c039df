#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/models/field_approximation.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Averages the derivatives over `pairs` draws of the approximation at theta, and their
/// mirror images. False if the field proves to be Gaussian, or none of the draws is in its support.
template <class H>
[[gnu::cold]] bool average_over_spread(FieldApproximation<H>& out, const Vector& theta, int pairs,
                                       Rng& rng) {
  const auto& frame = out.frame_at(theta);
  const Evaluator<H>& field = frame.target;
  Evaluation<H> centre = sized_evaluation(field, Derivatives::hessian);
  std::array<Evaluation<H>, 2> sides{centre, centre};
  const auto finite_at = [&](const Vector& x, Evaluation<H>& at) {
    field.evaluate(x, Derivatives::hessian, at);
    return find_non_finite(x, Derivatives::hessian, at).empty();
  };
  if (!finite_at(out.reference, centre)) return false;
  out.gradient_offset = filled(field.dimension());
  out.hessian_offset = filled(centre.hessian.values().size());
  Vector noise(field.dimension());
  double used = 0;
  for (int k = 0; k < pairs; ++k) {
    poll();
    rng.fill_normal(noise);
    const Vector step = frame.sigma.root_covariance_times(noise);
    if (!finite_at(plus_scaled(out.reference, 1, step), sides[0]) ||
        !finite_at(plus_scaled(out.reference, -1, step), sides[1]))
      continue;
    if (used == 0 && same_bytes(sides[0].hessian.values().data(), centre.hessian.values().data(),
                                centre.hessian.values().size()))
      return false;
    // A draw far up an exponential wall says nothing of the posterior. Under a Gaussian the two
    // sides together lose |noise|^2.
    constexpr double most_loss_ratio = 3, loss_allowance = 10;
    if (sides[0].log_density + sides[1].log_density - 2 * centre.log_density <
        -most_loss_ratio * dot(noise, noise) - loss_allowance)
      continue;
    for (const Evaluation<H>& side : sides) {
      add_scaled(out.gradient_offset, 1, plus_scaled(side.gradient, -1, centre.gradient));
      add_scaled(out.hessian_offset, 1,
                 plus_scaled(side.hessian.values(), -1, centre.hessian.values()));
      used += 1;
    }
  }
  for (Vector* offset : {&out.gradient_offset, &out.hessian_offset})
    scale(*offset, 1 / std::max(used, 1.0));
  return used > 0;
}

/// Fits the approximation about its reference point, for hyperparameters with this centre and these
/// sds.
template <class H>
[[gnu::cold]] void refine(FieldApproximation<H>& out, const Vector& centre, const Vector& sds,
                          int pairs, Rng& rng) {
  out.drifts.clear();
  if (!average_over_spread(out, centre, pairs, rng)) {
    out.gradient_offset = out.hessian_offset = Vector();
    return;
  }
  std::vector<Vector> drifts;
  for (Index j = 0; j < centre.size(); ++j) {
    const Vector unit = unit_vector(centre.size(), j);
    Vector& drift = drifts.emplace_back(out.frame_at(plus_scaled(centre, sds[j], unit)).mean);
    combine(0.5, drift, -0.5, out.frame_at(plus_scaled(centre, -sds[j], unit)).mean, drift);
    if (!all_finite(drift)) fill(drift, 0);
  }
  out.drifts = std::move(drifts);
  out.centre = centre;
  out.sds = sds;
}

}  // namespace fmala::detail
