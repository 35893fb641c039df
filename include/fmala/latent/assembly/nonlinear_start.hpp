#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/latent/assembly/all_coefficients.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Unknowns from which to climb where eta is nonlinear, and so may be flat or undefined over much
/// of the prior: the likeliest of some coefficients about their priors' centres, with no effects.
[[gnu::cold]] inline Vector nonlinear_start(const Evaluator<Sparse>& field,
                                            const AllCoefficients& coefficients) {
  constexpr int tries = 600;  // about the cost of a hundred sweeps
  constexpr std::array radii{1.0, 0.3, 0.1,
                             0.01};  // in the priors' scales, which may be far too wide
  Vector centre = filled(field.dimension()), noise(coefficients.size());
  for (const Coefficients& own : coefficients.each) own.write_centre(centre.data());
  Vector best = centre;
  double highest = field.log_density(best);
  Rng rng;
  for (int k = 0; k < tries; ++k) {
    poll();
    Vector trial = 2 * k < tries ? centre : best;
    rng.fill_normal(noise);
    subtract(radii.at(k % radii.size()), noise.data(), trial.data(), noise.size());
    const double own = field.log_density(trial);
    if (std::isfinite(own) && !(own <= highest)) std::tie(best, highest) = std::pair(trial, own);
  }
  if (!std::isfinite(highest))
    fail(
        {"fmala::latent: the nonlinear eta is not finite in some row, or the response impossible, "
         "wherever the priors were tried; centre them on likely values"});
  return best;
}

}  // namespace fmala::detail
