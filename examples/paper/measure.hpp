#pragma once

#include <map>

#include "chains.hpp"

namespace paper {

struct Measurement {
  double h = 0;
  Estimate acceptance;
  Estimate efficiency;  // the mean squared jump of a coordinate
};

/// Ten stretches from independent exact draws, so that the errors hold even where a chain sticks.
inline Measurement measure(const Sampler& sampler, Index d, double h, Index steps,
                           fmala::Rng& rng) {
  constexpr int stretches = 10;
  std::array<std::array<double, 2>, 2> sums{};
  for (int k = 0; k < stretches; ++k) {
    Vector before = sampler.exact_draw(d, rng);
    const Chain chain = sampler.start(h, before);
    double acceptance = 0;
    double jumps = 0;
    double moves = 0;
    const Index length = steps / stretches;
    for (Index step = 0; step < length; ++step) {
      const fmala::StepInfo info = chain.step(rng);
      acceptance += info.acceptance_probability / static_cast<double>(length);
      if (!info.accepted) continue;
      jumps += (chain.position() - before).squaredNorm() / static_cast<double>(d);
      moves += 1;
      before = chain.position();
    }
    // The probabilities estimate the rate of moves with less noise than the moves do.
    const std::array values{acceptance, moves > 0 ? acceptance * jumps / moves : 0};
    for (std::size_t i = 0; i < 2; ++i)
      sums[i] = {sums[i][0] + values[i], sums[i][1] + values[i] * values[i]};
  }
  const auto estimate = [](const std::array<double, 2>& s) {
    const double mean = s[0] / stretches;
    return Estimate{mean,
                    std::sqrt(std::max(s[1] / stretches - mean * mean, 0.0) / (stretches - 1))};
  };
  return {h, estimate(sums[0]), estimate(sums[1])};
}

/// A rough step size with the sampler's optimal acceptance rate, by bisection.
inline double pilot_step(const Sampler& sampler, Index d, fmala::Rng& rng) {
  double h = std::pow(static_cast<double>(d), -sampler.exponent);
  for (int round = 0; round < 6; ++round) {
    const bool too_long = measure(sampler, d, h, d > 5000 ? 60 : 400, rng).acceptance.value <
                          sampler.optimal_acceptance;
    h *= std::exp(std::ldexp(too_long ? -1.2 : 1.2, -round));
  }
  return h;
}

/// The log of the step size with the sampler's optimal acceptance rate. The rate is close to
/// 2 Phi(-c h^(1 / (2 exponent))), which gives each round's correction.
inline Estimate log_optimal_step(const Sampler& sampler, Index d, Index steps, fmala::Rng& rng) {
  const auto log_h_for = [&](double acceptance) {
    double u = 1;  // Newton's method on 2 Phi(-u) = acceptance
    for (int k = 0; k < 30; ++k)
      u += (std::erfc(u / std::numbers::sqrt2) - acceptance) * std::sqrt(std::numbers::pi / 2) *
           std::exp(u * u / 2);
    return 2 * sampler.exponent * std::log(u);
  };
  Estimate log_h{std::log(pilot_step(sampler, d, rng))};
  for (const Index length : {steps / 4, steps / 2, 2 * steps}) {
    const Estimate rate = measure(sampler, d, std::exp(log_h.value), length, rng).acceptance;
    log_h = {log_h.value + log_h_for(sampler.optimal_acceptance) - log_h_for(rate.value),
             log_h_for(rate.value) - log_h_for(rate.value + rate.error)};
  }
  return log_h;
}

struct Optimum {
  double h = 0;
  Estimate efficiency;
  double acceptance = 0;
};

/// The step size with the greatest efficiency: a cubic in log h through seven points around it.
inline Optimum optimum(const Sampler& sampler, Index d, Index steps, fmala::Rng& rng) {
  const double first = pilot_step(sampler, d, rng);
  const double spacing = 0.05 + 0.3 * sampler.exponent;
  std::map<int, Measurement> grid;
  // Discrete orthogonal polynomials on -3, ..., 3, and their squared norms.
  const auto basis = [](double k) { return std::array{1.0, k, k * k - 4, k * k * k - 7 * k}; };
  constexpr std::array<double, 4> norms{7, 28, 84, 216};

  for (int centre = 0, round = 0;; ++round) {
    std::array<double, 4> c{};
    double noise = 0;  // the mean variance of a log efficiency
    for (int k = -3; k <= 3; ++k) {
      if (!grid.contains(centre + k))
        grid[centre + k] =
            measure(sampler, d, first * std::exp(spacing * (centre + k)), steps, rng);
      const Estimate e = grid[centre + k].efficiency;
      for (std::size_t j = 0; j < 4; ++j) c[j] += basis(k)[j] * std::log(e.value) / norms[j];
      noise += std::pow(e.error / e.value, 2) / 7;
    }
    const auto fitted = [&](double k) {
      return std::inner_product(c.begin(), c.end(), basis(k).begin(), 0.0);
    };
    double peak = -3;
    for (int i = -3000; i <= 3000; ++i)
      peak = fitted(i / 1000.0) > fitted(peak) ? i / 1000.0 : peak;
    if (std::abs(peak) > 1.2 && round < 8) {
      centre += static_cast<int>(std::llround(peak));
      continue;
    }
    const int below = std::min(static_cast<int>(std::floor(peak)), 2);
    return {first * std::exp(spacing * (centre + peak)),
            {std::exp(fitted(peak)), std::exp(fitted(peak)) * std::sqrt(noise / 3)},
            std::lerp(grid[centre + below].acceptance.value,
                      grid[centre + below + 1].acceptance.value, peak - below)};
  }
}

}  // namespace paper
