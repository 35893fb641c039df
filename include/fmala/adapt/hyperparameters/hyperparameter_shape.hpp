#pragma once

#include "fmala/linalg/preconditioner.hpp"

namespace fmala::detail {

/// What is known of the hyperparameters' marginal density before warm-up.
template <std::same_as<Dense> S = Dense>
struct HyperparameterShape {
  explicit HyperparameterShape(Index k)
      : mean(filled(k)), curvature(identity_like(S(k))), spread(curvature) {}

  Vector mean;
  S curvature;  // minus the Hessian, near the mode
  Preconditioner<S> spread;
  std::vector<double> moves;  // for each: from where, to where, and the gain in log density
};

}  // namespace fmala::detail
