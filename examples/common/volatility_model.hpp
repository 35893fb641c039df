#pragma once

#include <fmala/fmala.hpp>

// The stochastic volatility model:
//   y_t ~ N(0, exp(x_t)),   x_t ~ N(mu + phi (x_{t-1} - mu), sigma^2),   x_1 from the stationary
//   law.
namespace volatility {

/// What the likelihood needs of the returns. A day with no return (NaN) has weight 0.
struct Data {
  explicit Data(const fmala::Vector& returns)
      : weights(returns.array().isFinite().cast<double>()),
        squares(returns.array().isFinite().select(returns.array().square(), 0)) {}

  fmala::Vector weights, squares;
};

/// The log density of the path and the returns given the parameters, plus `log_prior`.
inline auto path(const Data& data, double mu, double phi, double sigma, double log_prior = 0) {
  const fmala::Index n = data.squares.size();
  const double k = -0.5 / (sigma * sigma);
  return fmala::sum_of_terms<fmala::Banded<1>>(
      n,
      fmala::constant(log_prior + 0.5 * std::log1p(-phi * phi) -
                      static_cast<double>(n) * std::log(sigma)),
      fmala::site(0, [=](auto x) { return k * (1 - phi * phi) * square(x - mu); }),
      fmala::windows<2>(
          [=](auto before, auto x) { return k * square(x - mu - phi * (before - mu)); }),
      fmala::sites([](auto x, auto w, auto y2) { return -0.5 * (w * x + y2 * exp(-x)); },
                   data.weights, data.squares));
}

/// The values that are given; the others are inferred.
struct Given {
  std::optional<double> mu{}, phi{}, sigma{};
};

/// With the priors mu ~ N(0, 10^2), (phi + 1) / 2 ~ Beta(20, 1.5), sigma ~ half-normal(1).
inline auto model(Data data, Given given = {}) {
  fmala::Parameters unknown;
  if (!given.mu) unknown = unknown.real("mu");
  if (!given.phi) unknown = unknown.interval("phi", -1, 1);
  if (!given.sigma) unknown = unknown.positive("sigma");
  return fmala::hierarchical(unknown, [data = std::move(data), given](const fmala::Vector& theta) {
    fmala::Index next = 0;
    const double mu = given.mu ? *given.mu : theta[next++];
    const double phi = given.phi ? *given.phi : theta[next++];
    const double sigma = given.sigma ? *given.sigma : theta[next];
    return path(data, mu, phi, sigma,
                -mu * mu / 200 + 19 * std::log1p(phi) + 0.5 * std::log1p(-phi) - sigma * sigma / 2);
  });
}

inline fmala::Vector simulate(fmala::Index n, double mu = -0.4, double phi = 0.98,
                              double sigma = 0.15) {
  fmala::Rng rng(/*seed=*/2017);
  fmala::Vector shocks(n);
  fmala::Vector returns(n);
  rng.fill_normal(shocks);
  rng.fill_normal(returns);
  double x = 0;
  for (fmala::Index t = 0; t < n; ++t) {
    x = phi * x + sigma * shocks[t] / (t == 0 ? std::sqrt(1 - phi * phi) : 1);
    returns[t] *= std::exp((mu + x) / 2);
  }
  return returns;
}

}  // namespace volatility
