#pragma once

#include "fmala/latent/families/lognormal.hpp"

namespace fmala::detail {

/// `formula` takes eta, log sigma, the shift and so many data.
template <int D, class Formula>
RowKernel with_shift(Formula formula) {
  const RowKernel constant_shift =
      with_dispersion<D>([formula](const Vector& theta, auto log_sigma) {
        return [=, shift = theta[1]](auto eta, auto... data) {
          return formula(eta, log_sigma, shift, data...);
        };
      });
  return [=](const Vector& theta, const Rows& rows) {
    if (!rows.has_predictor(2)) return constant_shift(theta, rows);
    const auto predicted = [&](auto eta, auto log_sigma, auto log_shift, auto... data) {
      return formula(eta, log_sigma, exp(log_shift), data...);
    };
    if (rows.has_predictor(1)) return differentiate<3, D>(predicted, rows);
    differentiate<2, D>([&, log_sigma = std::log(theta[0])](
                            auto eta, auto... rest) { return predicted(eta, log_sigma, rest...); },
                        rows);
  };
}

/// A rough shift, for the default priors: the one that puts the median midway between the extremes,
/// in logs.
[[gnu::cold]] inline double rough_shift(std::vector<double> y) {
  std::sort(y.begin(), y.end());
  const double median = y[y.size() / 2], below = median - y.front(), above = y.back() - median;
  return above > below && below > 0 ? std::max(median - below * above / (above - below), 0.0) : 0;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// log(y - ndt) ~ N(eta, sigma^2), as for reaction times: ndt is the non-decision time.
inline Family shifted_lognormal(const Column& response) {
  using namespace detail::mixed;
  detail::Likelihood family =
      detail::lognormal_likelihood("shifted_lognormal", response.values, /*allow_zeros=*/false);
  std::vector<double> seen;
  for (const Index i : family.observed) seen.push_back(family.y[i]);
  const double least = *std::min_element(seen.begin(), seen.end()),
               rough = detail::rough_shift(seen);
  for (const Index i : family.observed) family.extra[i] = std::log(family.y[i] - rough);
  detail::set_scale(family, detail::Spread(family.extra, family.observed).sd);
  family.add_parameter({"ndt", prior::uniform(0, least), 0, least, least}, Link::log,
                       std::log(least / 2));
  family.kernel = detail::with_shift<1>([](auto eta, auto log_sigma, auto shift, auto y) {
    const auto log_rest = log(choose(y > shift, y - shift, 1.0));
    return only_if(y > shift,
                   -0.5 * (square((log_rest - eta) * exp(-log_sigma)) + detail::log_two_pi) -
                       log_sigma - log_rest);
  });
  family.tail = detail::with_shift<3>(
      [](auto eta, auto log_sigma, auto shift, auto y, auto /*extra*/, auto side) {
        const auto log_rest = log(choose(y > shift, y - shift, 1.0));
        return choose(y > shift, log_normal_cdf(side * (eta - log_rest) * exp(-log_sigma)),
                      only_if(side > 0.0, 0.0));
      });
  family.mean = [unshifted = family.mean](double eta, double extra, const Vector& theta) {
    return theta[1] + unshifted(eta, extra, theta);
  };
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    detail::RowTails biased = row;
    biased.eta += square(row.theta[0]);
    return row.theta[1] + std::exp(row.eta + square(row.theta[0]) / 2 + biased.log_chance(bounds) -
                                   row.log_chance(bounds));
  };
  family.draw = [unshifted = family.draw](double eta, double extra, const Vector& theta, Rng& rng) {
    return theta[1] + unshifted(eta, extra, theta, rng);
  };
  return family;
}

}  // namespace fmala::latent
