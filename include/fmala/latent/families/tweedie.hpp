#pragma once

#include "fmala/latent/families/poisson.hpp"

namespace fmala::detail {

/// A Tweedie variable is the sum of a Poisson number j of gamma variables of this shape. Its
/// density has the series of exp(j t) / (j! Gamma(j shape)), over j from 1 (Dunn and Smyth 2005).
class TweedieSeries {
 public:
  explicit TweedieSeries(double shape) : shape_(shape) {}

  /// The log of the sum, and its derivatives in t, which are the cumulants of j.
  std::array<double, 4> at(double t) {
    constexpr double negligible = -37;      // in logs: the rounding of the largest term
    constexpr double terms_to_an_sd = 1.5;  // of j; more add nothing to a sum so smooth and wide
    constexpr double most_events = 1e12;
    const double peak =
        std::max(std::round(std::exp((t - shape_ * std::log(shape_)) / (1 + shape_))), 1.0);
    if (!(peak < most_events)) return {not_a_number};
    const double spacing = std::max(
                     std::floor(std::sqrt(peak / (1 + shape_)) / (2 * terms_to_an_sd)), 1.0),
                 largest = peak * t - divisor(peak);
    std::array<double, 4> sums{1};
    for (const double step : {-spacing, spacing}) {
      for (double gap = step, own = 0; peak + gap >= 1 && own > negligible; gap += step) {
        own = (peak + gap) * t - divisor(peak + gap) - largest;
        double term = std::exp(own);
        for (double& sum : sums) sum += std::exchange(term, term * gap);
      }
    }
    const double mean = sums[1] / sums[0], second = sums[2] / sums[0];
    return {largest + std::log(spacing * sums[0]), peak + mean, second - mean * mean,
            sums[3] / sums[0] - mean * (3 * second - 2 * mean * mean)};
  }

 private:
  /// log(j! Gamma(j shape)). Rows share the first few.
  double divisor(double j) {
    const auto own = [&] { return log_gamma(j + 1)[0] + log_gamma(j * shape_)[0]; };
    if (j >= static_cast<double>(known_.size())) return own();
    std::optional<double>& kept = known_[static_cast<std::size_t>(j)];
    return kept ? *kept : kept.emplace(own());
  }

  double shape_;
  std::array<std::optional<double>, 64> known_{};
};

/// m is the mean of the first `learned` rows.
inline Likelihood tweedie_likelihood(const Vector& response, Index learned) {
  using namespace mixed;
  Likelihood family = positive_likelihood("tweedie", response, /*allow_zeros=*/true);
  const double m = Spread(family.y, std::vector<Index>(
                                        family.observed.begin(),
                                        std::find_if(family.observed.begin(), family.observed.end(),
                                                     [&](Index row) { return row >= learned; })))
                       .mean,
               log_m = std::log(m);
  if (!(m > 0)) fail({"fmala::latent: every response is 0"});
  family.add_parameter({"cv", default_sd_prior(1)}, Link::log);
  // At 1 the density is infinite on a lattice, so whole numbers would have no proper posterior.
  constexpr double least_power = 1.01;
  family.hyperparameters.push_back({"power", latent::prior::uniform(least_power, 2), 1, 2});
  family.extra_zeros = true;
  // The series' argument, less 2 (1 + shape) log cv.
  const auto argument = [log_m](auto log_y, double p) {
    return (2 - p) / (p - 1) * (log_y - log_m - std::log(p - 1)) - std::log(2 - p);
  };
  const auto exponent = [m, log_m](auto eta, auto y, double p) {
    return y * exp((1 - p) * (eta - log_m)) / (m * (1 - p)) -
           exp((2 - p) * (eta - log_m)) / (2 - p);
  };
  family.set_kernel([exponent](const Vector& theta) {
    return [exponent, precision = 1 / square(theta[0]), p = theta[1]](
               auto eta, auto y, auto /*log_y*/) { return precision * exponent(eta, y, p); };
  });
  family.constant.needs_data = true;
  family.constant.of = [argument](double y, double log_y, const Vector& theta) {
    const double p = theta[1];
    return y > 0 ? TweedieSeries((2 - p) / (p - 1))
                           .at(argument(log_y, p) - 2 * std::log(theta[0]) / (p - 1))[0] -
                       log_y
                 : 0;
  };
  family.kernel = with_dispersion(
      [argument, exponent](const Vector& theta, auto log_cv) {
        return [=, p = theta[1]](auto eta, auto y, auto log_y) {
          const auto series = apply(argument(log_y, p) - 2 / (p - 1) * log_cv, [&](Pack t) {
            TweedieSeries own((2 - p) / (p - 1));
            rules::Jet<Pack> f{};
            for (int k = 0; k < simd::lanes; ++k) {
              const std::array found = y.value()[k] > 0 ? own.at(t[k]) : std::array<double, 4>{};
              for (std::size_t order = 0; order < found.size(); ++order) f[order][k] = found[order];
            }
            return f;
          });
          return exp(-2.0 * log_cv) * exponent(eta, y, p) + series - log_y;
        };
      },
      family.kernel);
  family.draw = [log_m](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    const double p = theta[1], shape = (2 - p) / (p - 1),
                 rate = std::exp((2 - p) * (eta - log_m)) / ((2 - p) * square(theta[0]));
    const double events = draw_poisson(rate, rng);
    return events > 0 ? std::exp(eta) / (rate * shape) *
                            std::gamma_distribution<double>(events * shape)(rng)
                      : events;
  };
  return family;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// y is 0 or positive, with mean mu = exp(eta) and variance (cv m)^2 (mu / m)^power, where m is the
/// mean response and the power is between 1 and 2. So cv is the coefficient of variation at m, and
/// has no unit; the usual dispersion is cv^2 m^(2 - power).
inline Family tweedie(const Column& response) {
  return detail::tweedie_likelihood(response.values, response.values.size());
}

}  // namespace fmala::latent
