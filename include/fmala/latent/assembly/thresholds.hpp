#pragma once

#include <numeric>

#include "fmala/core/vector_ops.hpp"
#include "fmala/latent/prior.hpp"

// The thresholds of an ordinal family are sampled as their gaps, and as an intercept that is minus
// their mean. That moves with the coefficients and the groups, and a gap near 0 is no boundary for
// them. Independent normal priors on the thresholds factorise in the same way.
namespace fmala::detail {

inline constexpr int most_categories = 40;  // each has a hyperparameter
inline constexpr const char* threshold_name = "threshold";

inline latent::Prior default_threshold_prior() { return latent::prior::normal(0, 5); }

/// The one below threshold k, which counts from 1.
inline latent::Hyperparameter gap_before_threshold(Index k, Index categories) {
  constexpr double usual_span = 4;  // of all the thresholds
  return {.name = join({threshold_name, "[", k, "]"}),
          .prior = {[](double /*gap*/) { return 0.0; }},
          .scale = usual_span / static_cast<double>(categories)};
}

/// So many thresholds, less their mean. `out` may be the place before `gaps`.
inline void write_centred_thresholds(const double* gaps, Index thresholds, double* out) {
  out[0] = 0;
  std::partial_sum(gaps, gaps + thresholds - 1, out + 1);
  const double centre =
      std::accumulate(out, out + thresholds, 0.0) / static_cast<double>(thresholds);
  for (Index k = 0; k < thresholds; ++k) out[k] -= centre;
}

struct ThresholdPrior {
  [[gnu::cold]] ThresholdPrior(const latent::Prior& each, Index thresholds) {
    const auto* const normal = each.log_density.target<NormalPrior>();
    if (normal == nullptr)
      fail({"fmala::latent: the thresholds' prior is ", each.description,
            "; it must be a normal one"});
    intercept = latent::prior::normal(-normal->mean,
                                      normal->sd / std::sqrt(static_cast<double>(thresholds)));
    intercept.description = each.description;
    of_gaps = [thresholds, sd = normal->sd](const double* gaps) {
      std::array<double, most_categories> own{};
      write_centred_thresholds(gaps, thresholds, own.data());
      return -dot(own.data(), own.data(), thresholds) / (2 * sd * sd);
    };
  }

  latent::Prior intercept;
  std::function<double(const double* gaps)> of_gaps;
};

/// In place, from the intercept, the other coefficients and the gaps to those others and the
/// thresholds.
inline void report_thresholds(double* values, Index coefficients, Index thresholds) {
  const double intercept = values[0];
  double* const first = std::copy(values + 1, values + coefficients, values);
  write_centred_thresholds(first + 1, thresholds, first);
  for (Index k = 0; k < thresholds; ++k) first[k] -= intercept;
}

/// The other way, for the coefficients alone, in each row of some draws.
[[gnu::cold]] inline Matrix with_intercept_first(Matrix draws, Index coefficients,
                                                 Index thresholds) {
  for (Index k = 0; k < draws.rows(); ++k) {
    double total = 0;
    for (Index j = 0; j < thresholds; ++j) total += draws(k, coefficients - 1 + j);
    for (Index j = coefficients - 1; j > 0; --j) draws(k, j) = draws(k, j - 1);
    draws(k, 0) = -total / static_cast<double>(thresholds);
  }
  return draws;
}

}  // namespace fmala::detail
