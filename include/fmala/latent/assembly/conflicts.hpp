#pragma once

#include "fmala/latent/assembly/coefficients.hpp"
#include "fmala/latent/assembly/family_parameters.hpp"

// Warnings that a default prior and the data plainly conflict. Each needs two things: the posterior
// lies far out in the prior's tail, and the prior's pull matters. To first order, a prior whose log
// has the gradient g moves no mean by more than sd(g . parameters) posterior sds. Where
// there is nothing to say, the warning is empty.
namespace fmala::detail {

/// `draws` has every predictor's coefficients in its first columns.
[[gnu::cold]] inline Warning conflict_of(const Coefficients& coefficients, const Matrix& draws) {
  constexpr double far_out = 2;      // prior sds, in the direction that the data choose
  constexpr double strong_pull = 1;  // posterior sds
  const Index p = coefficients.size(), first = coefficients.columns().first;
  const auto unknowns_of = [&](const std::function<double(Index)>& value) {
    const Coefficients::Columns& c = coefficients.columns();
    Vector x(p);
    for (Index j = 0; j < p; ++j) x[j] = (value(j) - c.origin(j)) / c.unit(j);
    for (Index j = 1; j < p && c.has_intercept; ++j)
      x[0] += c.list[j].removed * value(j) / c.unit(0);
    return x;
  };
  const Vector centre = unknowns_of([&](Index j) { return mean(column(draws, first + j)); });
  Vector gradient = filled(p);
  const double distance =
      std::sqrt(-2 * coefficients.joint_prior().add(centre.data(), gradient.data(), nullptr));
  if (!(distance > far_out)) return {};
  double squares = 0;
  for (Index k = 0; k < draws.rows(); ++k) {
    const Vector x = unknowns_of([&](Index j) { return draws(k, first + j); });
    squares += std::pow(dot(gradient, plus_scaled(x, -1, centre)), 2);
  }
  const double pull = std::sqrt(squares / static_cast<double>(draws.rows()));
  if (!(pull > strong_pull)) return {};
  return {join({"The coefficients' default prior and the data conflict: the posterior is ",
                number(distance, 2), " prior sds out, and the prior holds it back by about ",
                number(pull, 2),
                " posterior sds. If the predictors separate the outcomes, the data set no bound on "
                "them."}),
          "Give the coefficients priors that you believe."};
}

/// Of a hyperparameter that still has the default prior of an sd; otherwise nothing.
[[gnu::cold]] inline Warning conflict_of(const latent::Hyperparameter& sd, Values draws) {
  constexpr double far_out = 8;        // prior means, beyond which the prior has 0.03%
  constexpr double strong_pull = 0.5;  // posterior sds
  const auto* const prior = sd.prior.log_density.target<DefaultSdPrior>();
  if (prior == nullptr) return {};
  const double centre = mean(draws);
  double squares = 0;
  for (const double value : draws) squares += (value - centre) * (value - centre);
  const double pull = prior->rate * std::sqrt(squares / static_cast<double>(draws.size()));
  if (!(prior->rate * centre > far_out && pull > strong_pull)) return {};
  return {join({"The default prior of ", sd.name, ", ", sd.prior.description,
                ", and the data conflict: the posterior mean is ", number(centre, 3),
                ", far out in its tail."}),
          "Look for a missing intercept or term, or give it a wider prior."};
}

/// With no residual at all, the density of sigma grows without bound towards 0.
[[gnu::cold]] inline Warning exact_fit(const latent::Hyperparameter& sigma, Values draws) {
  constexpr double rounding = 1e-9;  // of the response's sd: finer than anything is measured
  if (sigma.name != "sigma" || !(mean(draws) < rounding * sigma.scale)) return {};
  return {
      "The model fits the response exactly, so sigma has no posterior and these draws mean "
      "nothing.",
      "Look for a predictor or a group from which the response was computed."};
}

/// If some values of eta would put the mean outside the family's range.
[[gnu::cold]] inline std::optional<Warning> boundary_of(const FamilyParameters& family) {
  const Predictable& mu = family.mu();
  if (std::isfinite(mu.to_natural(-1) + mu.to_natural(2))) return {};
  return Warning{
      join({"Under the link ", function_of(mu.link).name,
            ", every row's eta has a bound, and chains mix slowly if the posterior lies against "
            "it."}),
      join({"The link ", function_of(mu.natural == Link::logit ? Link::logit : Link::log).name,
            " has none."})};
}

}  // namespace fmala::detail
