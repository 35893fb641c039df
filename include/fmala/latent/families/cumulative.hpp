#pragma once

#include "fmala/latent/assembly/categories.hpp"
#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// `between(eta, lower, upper)` is the log chance that eta plus noise lies between two thresholds,
/// and `cdf` is the noise's distribution function.
template <class Between>
Likelihood cumulative_likelihood(std::string name, const Vector& y, double (*cdf)(double),
                                 Between between) {
  Likelihood family = ordinal_likelihood(std::move(name), y, Thresholds::increasing,
                                         [cdf](double eta, const Vector& thresholds, double* out) {
                                           double below = 0, above = 1;
                                           for (const double threshold : all(thresholds)) {
                                             // From the smaller tail, which has the digits.
                                             const double beyond = cdf(-std::abs(threshold - eta));
                                             *out++ =
                                                 threshold < eta ? beyond - below : above - beyond;
                                             below = threshold < eta ? beyond : 1 - beyond;
                                             above = threshold < eta ? 1 - beyond : beyond;
                                           }
                                           *out = above;
                                         });
  const Index n = count(family.categories);
  family.kernel = [between, n](const Vector& gaps, Rows rows) {
    std::array<double, most_categories + 1> bounds{-infinity};
    write_centred_thresholds(gaps.data(), n - 1, &bounds[1]);
    bounds[n] = infinity;
    TileRow lower, upper;
    for (Index k = 0; k < rows.size; ++k) {
      const auto category = static_cast<std::size_t>(rows.data[Rows::extra][k]);
      lower.values[k] = bounds[category];
      upper.values[k] = bounds[category + 1];
    }
    rows.data = {lower.values.data(), upper.values.data()};
    differentiate<1>(between, rows);
  };
  return family;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Ordered categories: every whole number from the least response to the greatest. The chance of
/// the first k is logistic(threshold[k] - eta). The thresholds take the place of an intercept.
inline Family cumulative(const Column& categories) {
  detail::Likelihood family = detail::cumulative_likelihood(
      "cumulative", categories.values, [](double z) { return logistic(z); },
      [](auto eta, auto lower, auto upper) {
        return -softplus(eta - upper) - softplus(lower - eta);
      });
  family.constant.needs_data = true;
  family.constant.of = [](double /*y*/, double category, const Vector& gaps) {
    const auto k = static_cast<Index>(category) - 1;
    return k >= 0 && k < gaps.size() ? std::log(-std::expm1(-gaps[k])) : 0;
  };
  return family;
}

/// The same with the chance Phi(threshold[k] - eta).
inline Family cumulative_probit(const Column& categories) {
  return detail::cumulative_likelihood(
      "cumulative_probit", categories.values, detail::normal_cdf,
      [](auto eta, auto lower, auto upper) {
        using namespace detail::mixed;
        const auto mirrored =
            eta + eta < lower + upper;  // so that both chances are of the nearer tail
        return log_difference(log_normal_cdf(where(mirrored, eta - lower, upper - eta)),
                              log_normal_cdf(where(mirrored, eta - upper, lower - eta)));
      });
}

}  // namespace fmala::latent
