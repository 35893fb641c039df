#pragma once

#include <optional>

#include "fmala/models/math.hpp"

namespace fmala::detail {

/// Independent effects with about one row each cannot be told from a normal response's own noise.
/// The data fix only the sum of the two variances, so their logs lie on a thin curved ridge.
///
/// The sampler then moves the log sd of that sum in sigma's place, and the logit of the effects'
/// share of it. A bym2 term also has the log sd of its smooth part, and so has an ar1, of whose
/// variance the share (1 + phi) / 2 counts as smooth. The Jacobian is constant.
struct SharedVariance {
  Index sd;                  // among the hyperparameters, of which sigma is the first
  std::optional<Index> mix;  // if only a part of that sd is independent

  /// From the model's unconstrained hyperparameters, in place.
  void to_sampled(double* u) const {
    const double independent = 2 * u[sd] - (mix ? softplus(u[*mix]) : 0);
    if (mix) u[*mix] = (independent + u[*mix]) / 2;
    u[sd] = independent - 2 * u[0];
    u[0] += softplus(u[sd]) / 2;
  }

  void from_sampled(double* u) const {
    u[0] -= softplus(u[sd]) / 2;
    const double independent = u[sd] + 2 * u[0];
    if (mix) u[*mix] = 2 * u[*mix] - independent;
    u[sd] = (independent + (mix ? softplus(u[*mix]) : 0)) / 2;
  }
};

}  // namespace fmala::detail
