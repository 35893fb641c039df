#pragma once

#include "fmala/latent/families/binomial.hpp"
#include "fmala/latent/families/gamma.hpp"

namespace fmala::detail {

inline void set_precision(Likelihood& family) {
  constexpr double typical_log = 2;  // an sd of about 0.17 at a mean of a half
  family.add_parameter(
      {.name = "phi", .prior = inverse_root_is_exponential("phi"), .scale = std::exp(typical_log)},
      Link::log, typical_log);
}

/// Makes log y and log(1 - y) the next data. Those of a half stand in where y is 0 or 1.
inline void set_logs_of_shares(Likelihood& family) {
  family.further_data = {family.y};
  for (const Index i : family.observed) {
    const double y = family.y[i] > 0 && family.y[i] < 1 ? family.y[i] : 0.5;
    family.extra[i] = std::log(y);
    family.further_data[0][i] = std::log1p(-y);
  }
}

/// A formula of eta, y and those.
template <class T>
auto beta_density(const T& log_phi) {
  using namespace mixed;
  const auto phi = exp(log_phi);
  return [phi, rest = stirling_error(phi) + 0.5 * (log_phi - log_two_pi)](
             auto eta, auto /*y*/, auto log_y, auto log_other) {
    const auto log_mu = -softplus(-eta), log_nu = -softplus(eta);
    const auto a = phi * exp(log_mu), b = phi * exp(log_nu);
    return a * (log_y - log_mu) + b * (log_other - log_nu) + 0.5 * (log_mu + log_nu) -
           stirling_error(a) - stirling_error(b) + rest - (log_y + log_other);
  };
}

/// The logit of a beta variable. In logs, gamma variables of a small shape do not underflow.
inline double draw_beta_logit(double eta, double phi, Rng& rng) {
  const auto draw_log = [&](double shape) {
    return std::log(std::gamma_distribution<double>(shape + 1)(rng)) +
           std::log1p(-uniform(rng)) / shape;
  };
  const double first = draw_log(phi * logistic(eta));
  return first - draw_log(phi * logistic(-eta));
}

/// log(a (a + 1) ... (a + n - 1)), which keeps its digits however large a is.
template <class T, class N>
auto log_rising_factorial(const T& a, const N& n) {
  using namespace mixed;
  return (a - 0.5) * log1p(n / a) + n * (log(a + n) - 1.0) + stirling_error(a + n) -
         stirling_error(a);
}

}  // namespace fmala::detail

namespace fmala::latent {

/// A proportion with mean mu = logistic(eta), and the shapes mu phi and (1 - mu) phi.
inline Family beta(const Column& proportions) {
  using namespace detail::mixed;
  detail::Likelihood family("beta", proportions.values, detail::Range::proportion, Link::logit);
  family.require([](double y) { return y > 0 && y < 1; }, "between 0 and 1, and equal to neither");

  detail::set_precision(family);
  detail::set_logs_of_shares(family);
  family.kernel = detail::with_dispersion<3>(
      [](const Vector& /*theta*/, auto log_phi) { return detail::beta_density(log_phi); });
  family.tail = detail::with_dispersion<3>([](const Vector& /*theta*/, auto log_phi) {
    return [phi = exp(log_phi)](auto eta, auto y, auto /*extra*/, auto side) {
      return log_beta_tail(decltype(eta)(log(y) - log1p(-y)), phi * logistic(eta),
                           phi * logistic(-eta), side > 0.0);
    };
  });
  family.mean_within = [](const detail::RowTails& row, detail::Bounds bounds) {
    detail::RowTails biased = row;  // its first shape is greater by 1
    biased.eta += std::log1p(1 / (row.theta[0] * logistic(row.eta)));
    biased.theta[0] += 1;
    return row.mean_within(bounds, biased.log_chance(bounds));
  };
  family.mean = [](double eta, double /*log_y*/, const Vector& /*theta*/) { return logistic(eta); };
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    return logistic(detail::draw_beta_logit(eta, theta[0], rng));
  };
  return family;
}

/// Successes in `trials`, whose chance has that distribution.
inline Family beta_binomial(const Column& successes, const Column& trials) {
  using namespace detail::mixed;
  detail::Likelihood family =
      detail::trial_likelihood("beta_binomial", successes.values, trials.values, Link::logit);
  detail::set_precision(family);
  family.kernel = detail::with_dispersion([](const Vector& /*theta*/, auto log_phi) {
    return [phi = exp(log_phi)](auto eta, auto y, auto n) {
      using detail::log_rising_factorial;
      return log_rising_factorial(phi * logistic(eta), y) +
             log_rising_factorial(phi * logistic(-eta), n - y) - log_rising_factorial(phi, n);
    };
  });
  family.draw = [binomial = family.draw](double eta, double n, const Vector& theta, Rng& rng) {
    return binomial(detail::draw_beta_logit(eta, theta[0], rng), n, theta, rng);
  };
  return family;
}

}  // namespace fmala::latent
