#pragma once

#include "fmala/latent/component.hpp"

namespace fmala::detail {

/// Makes a part's unknowns a stationary autoregression, whose theta is its sd and its correlation.
[[gnu::cold]] inline void make_autoregression(Part& part) {
  const Index n = part.size;
  for (Index t = 0; t < n; ++t) part.add_contrast(0, {{t, 1}});
  for (Index t = 1; t < n; ++t) part.add_contrast(1, {{t - 1, -1}, {t, 1}});
  for (const Index end : {Index{0}, n - 1}) part.add_contrast(2, {{end, 1}});
  part.weights = 3;
  part.weigh = [n](const double* theta, double* weights) {
    const double phi = theta[1];
    const double precision = 1 / (theta[0] * theta[0] * (1 - phi) * (1 + phi));  // of a shock
    weights[0] = precision * ((1 - phi) * (1 - phi) + (phi < 0 ? Part::margin : 0));
    weights[1] = precision * phi;
    weights[2] = precision * phi * (1 - phi);
    return static_cast<double>(n - 1) * std::log(precision) - 2 * std::log(theta[0]);
  };
}

inline latent::Hyperparameter correlation_in_time(const std::string& array) {
  return {"phi_" + array, latent::prior::uniform(-1, 1), -1, 1};
}

}  // namespace fmala::detail

namespace fmala::latent {

/// A stationary autoregression over every whole time from the first to the last, with marginal sd
/// sd_ar1_<name> and correlation phi_ar1_<name> between neighbours.
inline Component ar1(const std::string& name, Column times) {
  return Component([name, times = std::move(times.values)](const detail::Setting& setting) {
    detail::Part part = detail::Part::along("ar1", name, times, 2, setting);
    part.hyperparameters.push_back(detail::correlation_in_time("ar1_" + name));
    detail::make_autoregression(part);
    part.independent_effects = part.size;
    return part;
  });
}

}  // namespace fmala::latent
