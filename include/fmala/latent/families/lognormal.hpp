#pragma once

#include "fmala/latent/family.hpp"

namespace fmala::detail {

inline Likelihood lognormal_likelihood(std::string name, const Vector& response, bool allow_zeros) {
  using namespace mixed;
  Likelihood family = positive_likelihood(std::move(name), response, allow_zeros);
  family.mu().link = family.mu().natural = Link::identity;
  family.of_logs = true;
  family.add_parameter({"sigma", {}}, Link::log);
  std::vector<Index> positive(family.observed.begin(), family.observed.end());
  std::erase_if(positive, [&](Index i) { return response[i] == 0; });
  set_scale(family, Spread(family.extra, positive).sd);
  family.kernel = with_dispersion([](const Vector& /*theta*/, auto log_sigma) {
    return [=, per_sigma = exp(-log_sigma)](auto eta, auto /*y*/, auto log_y) {
      return -0.5 * (square((log_y - eta) * per_sigma) + log_two_pi) - log_sigma - log_y;
    };
  });
  family.mean = [](double eta, double /*log_y*/, const Vector& theta) {
    return std::exp(eta + theta[0] * theta[0] / 2);
  };
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    return std::exp(eta + theta[0] * std::normal_distribution<double>()(rng));
  };
  return family;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// log y ~ N(eta, sigma^2)
inline Family lognormal(const Column& response) {
  using namespace detail::mixed;
  detail::Likelihood family =
      detail::lognormal_likelihood("lognormal", response.values, /*allow_zeros=*/false);
  family.tail = detail::with_dispersion<3>([](const Vector& /*theta*/, auto log_sigma) {
    return [per_sigma = exp(-log_sigma)](auto eta, auto y, auto /*extra*/, auto side) {
      return log_normal_cdf(side * (eta - log(y)) * per_sigma);
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    detail::RowTails biased = row;
    biased.eta += square(row.theta[0]);
    return row.mean_within(bounds, biased.log_chance(bounds));
  };
  return family;
}

}  // namespace fmala::latent
