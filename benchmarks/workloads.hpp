#pragma once

#include <benchmark/benchmark.h>

#include <fstream>
#include <sstream>

#include "common/volatility_model.hpp"

namespace bench {

using fmala::Index;
using fmala::Vector;

inline constexpr double mu = -0.4;
inline constexpr double phi = 0.987;
inline constexpr double sigma = 0.13;

/// The volatility path with its derivatives written out, and fused into one vectorised pass with
/// the library's internal loops: the most that hand-written code can do.
struct VolatilityByHand {
  using Hessian = fmala::Banded<1>;
  Vector squares;

  Index dimension() const { return squares.size(); }

  [[gnu::flatten]] void evaluate(const Vector& position, fmala::Derivatives needs,
                                 const Hessian& covariance, fmala::Evaluation<Hessian>& out) const {
    namespace simd = fmala::detail::simd;
    using fmala::Derivatives;
    const Index n = dimension();
    constexpr double p = 1 / (sigma * sigma);
    const double* const x = position.data();
    const double* const y2 = squares.data();
    const double* const variance = covariance.values().data();
    double* const g = out.gradient.data();
    double* const h = out.hessian.values().data();
    double* const t = out.laplacian.data();
    simd::Pack total{};
    simd::for_packs(n, [&](auto at) {
      const simd::Pack u = at(x, mu) - mu;
      const simd::Pack pull =
          p * ((1 + phi * phi) * u - phi * ((at + -1)(x, mu) + (at + 1)(x, mu) - 2 * mu));
      const simd::Pack e = 0.5 * at(y2) * simd::exp(-u - mu);
      total -= 0.5 * u * (pull + 1.0) + e;
      if (needs >= Derivatives::gradient) at.put(g, e - 0.5 - pull);
      if (needs >= Derivatives::hessian) at.put(h, -e - p * (1 + phi * phi));
      if (needs >= Derivatives::hessian) at.put(h + n, simd::splat(p * phi));
      if (needs >= Derivatives::laplacian) at.put(t, e * at(variance));
    });
    out.log_density = simd::sum(total);
    if (needs >= Derivatives::hessian) h[2 * n - 1] = 0;
    // The prior's precision is 1, not 1 + phi^2, at the two ends.
    for (const Index i : {Index{0}, n - 1}) {
      out.log_density += 0.5 * p * phi * phi * (x[i] - mu) * (x[i] - mu);
      if (needs >= Derivatives::gradient) g[i] += p * phi * phi * (x[i] - mu);
      if (needs >= Derivatives::hessian) h[i] += p * phi * phi;
    }
  }
};

inline constexpr const char* no_data = "FMALA_DATA_DIR does not name the data sets";

/// The numbers in one of the public data sets; none if it is not there.
inline std::vector<std::vector<double>> data_rows(const std::string& name) {
  const char* const folder = std::getenv("FMALA_DATA_DIR");
  std::ifstream file(std::string(folder != nullptr ? folder : ".") + '/' + name);
  std::vector<std::vector<double>> rows;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);) {
    std::istringstream cells(line);
    rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, ',');) rows.back().push_back(std::stod(cell));
  }
  return rows;
}

inline volatility::Data returns(Index d) {
  return volatility::Data(volatility::simulate(d, mu, phi, sigma));
}

/// A function that takes one step. The chain starts from the Laplace approximation, which is also
/// its preconditioner, so that it runs on typical numbers. It first adapts its step size over
/// `warmup` steps.
template <class H, class P>
std::function<void()> stepper(const fmala::detail::Evaluator<H>& target, P proposal,
                              Index warmup = 0) {
  fmala::Rng rng(1);
  fmala::detail::StartSearch<H> search(target, P::needs, rng);
  const Vector x = search.disperse(search.centre(fmala::detail::filled(target.dimension())));
  const auto kernel = std::make_shared<fmala::MetropolisHastings<P, H, H>>(
      fmala::detail::Evaluator<H>(target), proposal, search.sigma());
  auto start = kernel->start(x);
  fmala::detail::StepSizeAdapter adapter(kernel->step_size(), P::optimal_acceptance, 10);
  for (Index k = 1; k <= warmup; ++k) {
    adapter.update(kernel->step(start, rng).acceptance_probability);
    kernel->set_step_size(k < warmup ? adapter.step_size() : adapter.averaged_step_size());
  }
  return [kernel, rng, state = std::move(start)]() mutable {
    benchmark::DoNotOptimize(kernel->step(state, rng));
  };
}

template <class T>
auto erased(T target) {
  return fmala::detail::Evaluator<fmala::HessianOf<T>>(std::move(target));
}

/// A Gaussian in which each coordinate is coupled to those one and `reach` places away.
template <class S>
auto coupled(Index d, Index reach) {
  std::vector<fmala::Edge> edges;
  for (Index i = 1; i < d; ++i) {
    edges.emplace_back(i, i - 1);
    if (i >= reach) edges.emplace_back(i, i - reach);
  }
  fmala::Sparse q(fmala::SparsePattern(d, edges));
  q.for_each_entry([&](Index i, Index j, Index at) { q.values()[at] = i == j ? 4.1 : -1; });
  return erased(fmala::models::Gaussian(fmala::detail::widen<S>(q, q)));
}

inline auto gaussian(Index d) { return erased(fmala::models::Gaussian(d)); }
inline auto path(Index d) { return erased(VolatilityByHand{returns(d).squares}); }
inline auto path_from_terms(Index d) {
  return erased(volatility::path(returns(d), mu, phi, sigma));
}

/// Reports the median over rounds of the time of `ours` over that of `other`.
inline void compare(benchmark::State& state, const std::function<void()>& ours,
                    const std::function<void()>& other, Index repeats, Index other_repeats = 0) {
  const auto seconds = [&](const std::function<void()>& action, Index times) {
    const fmala::detail::Stopwatch watch;
    for (Index k = 0; k < times; ++k) action();
    return watch.seconds();
  };
  std::vector<double> ratios;
  for ([[maybe_unused]] auto iteration : state)
    ratios.push_back(seconds(ours, repeats) /
                     seconds(other, other_repeats > 0 ? other_repeats : repeats));
  std::sort(ratios.begin(), ratios.end());
  state.counters["ratio"] = ratios[ratios.size() / 2];
}

inline void time_per_coordinate(benchmark::State& state, const std::function<void()>& action) {
  for ([[maybe_unused]] auto iteration : state) action();
  state.counters["per_coordinate"] = {
      static_cast<double>(state.range(0)),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

}  // namespace bench
