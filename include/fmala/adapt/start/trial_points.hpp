// Where to look for the structure of a target.
#pragma once

#include "fmala/adapt/start/start.hpp"

namespace fmala::detail {

/// Far out, as with the coefficient of a predictor in the millions, curvature is lost in
/// rounding.
template <class H>
Vector brought_near(const Evaluator<H>& target, Vector x) {
  constexpr double shrinking = 0.1, far = 3, far_per_coordinate = 10;
  for (double before = target.log_density(x);;) {
    Vector nearer = x;
    scale(nearer, shrinking);
    Evaluation<H> at = sized_evaluation(target, Derivatives::gradient);
    target.evaluate(nearer, Derivatives::gradient, at);
    if (!(at.log_density - before >
          far * std::abs(at.log_density) + far_per_coordinate * static_cast<double>(x.size())) ||
        !all_finite(at.gradient))
      return x;
    x = std::move(nearer);
    before = at.log_density;
  }
}

/// A user's point is often all zeros, where an entry such as that of an effect and its scale
/// vanishes. The pattern is sought a little way off, if the support allows.
template <class H>
Vector jittered(const Evaluator<H>& target, const Vector& x, Rng& rng) {
  constexpr double share = 0.1;  // of a coordinate's size, or of 1; far above the search's moves
  Vector moved = x;
  for (Index i = 0; i < x.size(); ++i)
    moved[i] += share * (x[i] == 0 ? 1 : x[i]) * (2 * uniform(rng) - 1);
  Evaluation<H> at = sized_evaluation(target, Derivatives::gradient);
  target.evaluate(moved, Derivatives::gradient, at);
  return std::isfinite(at.log_density) && all_finite(at.gradient) ? moved : x;
}

/// The initial point once it is checked, or else a random one that is not far out.
template <class H>
Vector first_point(const Evaluator<H>& target, const Vector& initial, Rng& rng) {
  const StartSearch<H> search(target, Derivatives::gradient, rng);
  const Vector x = search.first_point(initial);
  return initial.size() > 0 ? x : brought_near(target, search.best_of_several(x));
}

}  // namespace fmala::detail
