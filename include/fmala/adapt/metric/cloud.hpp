#pragma once

#include "fmala/linalg/products.hpp"
#include "fmala/models/change_of_variables.hpp"

namespace fmala::detail {

/// A point at which warm-up evaluated the model.
struct Visit {
  Vector position{}, gradient{};
  double log_density = 0;
};

/// Those that a fit is made from.
struct Evidence {
  std::vector<const Visit*> visits{};
  double trajectories = 0;  // that passed them, and so about as many as they are worth
  bool is_bounded = false;  // many of those left the support
};

/// The visits and their gradients in the sampler's coordinates: a row for each, less the means.
struct Cloud {
  Cloud(const Evidence& evidence, const ChangeOfVariables& change)
      : values(count(evidence.visits), evidence.visits[0]->position.size()),
        gradients(values.rows(), values.cols()) {
    std::vector<ChangeOfVariables::Step> steps;
    Vector x, gradient;
    for (Index k = 0; k < values.rows(); ++k) {
      const Vector y = change.from_model(evidence.visits[k]->position);
      change.to_model(y, x, steps);
      change.pull_back(x, steps, gradient = evidence.visits[k]->gradient);
      for (Index i = 0; i < y.size(); ++i) {
        values(k, i) = y[i];
        gradients(k, i) = gradient[i];
      }
    }
    means = centre_columns(values);
    gradient_means = centre_columns(gradients);
    // No gradient shows a bound. Half the pull of a Gaussian with the same spread stands for it.
    for (Index i = 0; i < values.cols() && evidence.is_bounded; ++i) {
      if (const double variance = mean_square(values, i); variance > 0)
        subtract(1 / (2 * variance), &values(0, i), &gradients(0, i), values.rows());
    }
  }

  Matrix values, gradients;
  Vector means, gradient_means;
};

}  // namespace fmala::detail
