#pragma once

#include "fmala/latent/assembly/thresholds.hpp"
#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// `between(eta, lower, upper)` is the log chance that eta plus noise lies between two thresholds,
/// and `cdf` is the noise's distribution function.
template <class Between>
Likelihood ordinal_likelihood(std::string name, const Vector& y, double (*cdf)(double),
                              Between between) {
  Likelihood family(std::move(name), y, Range::ordered);
  family.require([](double value) { return value == std::floor(value); }, "a whole number");
  double first = infinity, last = -infinity;
  for (const Index i : family.observed)
    std::tie(first, last) = std::pair(std::min(first, y[i]), std::max(last, y[i]));
  if (first == last || last - first >= most_categories)
    fail({"fmala::latent: the response runs from ", first, " to ", last, ", and the family ",
          family.name, " takes from 2 to ", most_categories,
          " categories; number them in steps of 1"});
  const Index n = family.categories = static_cast<Index>(last - first) + 1;
  for (Index k = 2; k < n; ++k) family.hyperparameters.push_back(gap_before_threshold(k, n));
  for (const Index i : family.observed) family.extra[i] = y[i] - first;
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
  family.mean = [first, cdf](double eta, double /*extra*/, const Vector& thresholds) {
    double total = first;
    for (const double threshold : all(thresholds)) total += cdf(eta - threshold);
    return total;
  };
  family.draw = [first, cdf](double eta, double /*extra*/, const Vector& thresholds, Rng& rng) {
    const double u = uniform(rng);
    const Values own = all(thresholds);
    return first + static_cast<double>(std::partition_point(own.begin(), own.end(),
                                                            [&](double threshold) {
                                                              return cdf(threshold - eta) <= u;
                                                            }) -
                                       own.begin());
  };
  return family;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Ordered categories: every whole number from the least response to the greatest. The chance of
/// the first k is logistic(threshold[k] - eta). The thresholds take the place of an intercept.
inline Family cumulative(const Column& categories) {
  detail::Likelihood family = detail::ordinal_likelihood(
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
  return detail::ordinal_likelihood(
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
