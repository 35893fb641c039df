#pragma once

#include "fmala/kernels/carrying_move.hpp"

namespace fmala::detail {

/// Averages the derivatives over `pairs` draws of the move's own Gaussian at theta, and their
/// mirror images. False if the field proves to be Gaussian, or none of the draws is in its support.
template <class H>
[[gnu::cold]] bool average_derivatives(CarryingMove<H>& move, const Vector& theta, int pairs,
                                       Rng& rng, Linearisation& out) {
  const typename CarryingMove<H>::Frame& frame = move.frame_at(theta);
  const Evaluator<H>& field = frame.target;
  Evaluation<H> centre = sized_evaluation(field, Derivatives::hessian);
  std::array<Evaluation<H>, 2> sides{centre, centre};
  const auto finite_at = [&](const Vector& x, Evaluation<H>& at) {
    field.evaluate(x, Derivatives::hessian, at);
    return find_non_finite(x, Derivatives::hessian, at).empty();
  };
  if (!finite_at(move.reference(), centre)) return false;
  out.gradient_offset = filled(field.dimension());
  out.hessian_offset = filled(centre.hessian.values().size());
  Vector noise(field.dimension());
  double used = 0;
  for (int k = 0; k < pairs; ++k) {
    poll();
    rng.fill_normal(noise);
    const Vector step = frame.sigma.root_covariance_times(noise);
    if (!finite_at(plus_scaled(move.reference(), 1, step), sides[0]) ||
        !finite_at(plus_scaled(move.reference(), -1, step), sides[1]))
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

/// Fits the move's Linearisation about `reference`, for hyperparameters with this centre and
/// spread.
template <class H, class D>
[[gnu::cold]] void linearise(CarryingMove<H>& move, const Vector& reference, const Vector& centre,
                             const Preconditioner<D>& spread, int pairs, Rng& rng) {
  const Vector theta = move.frame().theta;
  Linearisation& linear = move.linearisation();
  linear.axes.clear();
  linear.drifts.clear();
  move.anchor(theta, reference);
  Linearisation fitted;
  if (!average_derivatives(move, centre, pairs, rng, fitted)) fitted = {};
  linear = fitted;
  fitted.centre = centre;
  for (Index j = 0; j < centre.size() && !linear.empty(); ++j) {
    const Vector step = spread.root_covariance_times(unit_vector(centre.size(), j));
    Vector drift = move.frame_at(plus_scaled(centre, 1, step)).mean;
    combine(0.5, drift, -0.5, move.frame_at(plus_scaled(centre, -1, step)).mean, drift);
    if (!all_finite(drift)) continue;
    fitted.drifts.push_back(std::move(drift));
    multiply(spread.precision(), step, fitted.axes.emplace_back());
  }
  linear = std::move(fitted);
  move.anchor(theta, reference);
}

}  // namespace fmala::detail
