#pragma once

#include "fmala/latent/assembly/defaults.hpp"

// Only for resuming a run of release a65ecab, which must go on under the priors that it began with.
namespace fmala::detail {

[[gnu::cold]] inline Defaults earlier_defaults() {
  const auto independent_normals = [](const Coefficients::Columns& columns) {
    Coefficients::OwnPriors priors;
    for (Index j = 0; j < count(columns.list); ++j)
      priors[j] =
          latent::prior::normal(columns.origin(j), coefficient_prior_width * columns.unit(j));
    return priors;
  };
  return {.coefficient_priors = independent_normals,
          .scale_allows_for_offset = false,
          .centres_far_slopes = false,
          .long_walks_on_knots = false};
}

}  // namespace fmala::detail
