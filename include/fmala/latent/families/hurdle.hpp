#pragma once

#include "fmala/latent/families/gamma.hpp"
#include "fmala/latent/families/lognormal.hpp"
#include "fmala/latent/families/zero_inflated.hpp"

namespace fmala::detail {

/// A count is the events of a Poisson process up to time 1, whose rate has this mean and a variance
/// of (c mean)^2. Given that there is one, the time of the first is drawn, and then the rest.
inline double draw_positive_count(double mean, double c, Rng& rng) {
  const double spread = c * c * mean;
  const double hazard =
      -std::log1p(uniform(rng) * std::expm1(c > 0 ? -std::log1p(spread) / (c * c) : -mean));
  if (!(c > 0)) return 1 + draw_poisson(std::max(mean - hazard, 0.0), rng);
  const double used = std::expm1(hazard * c * c);  // of the spread
  const double rate = std::gamma_distribution<double>(1 / (c * c) + 1)(rng) / (1 + used);
  return 1 + draw_poisson(rate * std::max(spread - used, 0.0), rng);
}

inline Likelihood count_hurdle(Likelihood family, RowKernel base_zero) {
  const auto overdispersion = [has = !family.hyperparameters.empty()](const Vector& theta) {
    return has ? theta[0] : 0;
  };
  family.mean = [overdispersion](double eta, double /*peak*/, const Vector& theta) {
    const double mean = std::exp(eta), c2 = square(overdispersion(theta));
    return mean > 0 ? mean / -std::expm1(c2 > 0 ? -std::log1p(c2 * mean) / c2 : -mean) : 1;
  };
  family.draw = [overdispersion](double eta, double /*peak*/, const Vector& theta, Rng& rng) {
    return draw_positive_count(std::exp(eta), overdispersion(theta), rng);
  };
  return with_zero_part(std::move(family), /*hurdle=*/true, std::move(base_zero));
}

}  // namespace fmala::detail

namespace fmala::latent {

/// y is 0 with the chance hu. Otherwise it is as under `poisson`, given that that is not 0.
inline Family hurdle_poisson(const Column& counts) {
  return detail::count_hurdle(detail::renamed(poisson(counts), "hurdle_poisson"),
                              detail::poisson_zero());
}

inline Family hurdle_negative_binomial(const Column& counts) {
  return detail::count_hurdle(
      detail::renamed(negative_binomial(counts), "hurdle_negative_binomial"),
      detail::negative_binomial_zero());
}

inline Family hurdle_gamma(const Column& response) {
  return detail::with_zero_part(
      detail::gamma_likelihood("hurdle_gamma", response.values, /*allow_zeros=*/true),
      /*hurdle=*/true, nullptr);
}

inline Family hurdle_lognormal(const Column& response) {
  return detail::with_zero_part(
      detail::lognormal_likelihood("hurdle_lognormal", response.values, /*allow_zeros=*/true),
      /*hurdle=*/true, nullptr);
}

}  // namespace fmala::latent
