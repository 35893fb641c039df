#include "formula/comparison/pareto_smoothing.hpp"

#include <algorithm>
#include <fmala/core/pack_loop.hpp>
#include <fmala/core/pack_math.hpp>
#include <fmala/core/vector_ops.hpp>

namespace fmala::formula::detail {
namespace {

namespace simd = fmala::detail::simd;

struct Pareto {
  double shape, scale;

  double quantile(double probability) const {
    return scale * std::expm1(-shape * std::log1p(-probability)) / shape;
  }
};

/// A generalised Pareto distribution for ascending excesses, by Zhang and Stephens (2009): the
/// posterior mean of theta = -shape / scale, over a grid of their prior's quantiles.
Pareto fit_pareto(const std::vector<double>& excesses) {
  const Index size = std::ssize(excesses);
  const auto n = static_cast<double>(size);
  const auto best_shape = [&](double theta) {
    simd::Pack total{};
    simd::for_packs(
        size, [&](auto at) { total += at.inside(simd::log1p(-theta * at(excesses.data()))); });
    return simd::sum(total) / n;
  };
  const double quartile = excesses[fmala::detail::nearest_index(n / 4) - 1];
  std::vector<double> thetas(30 + static_cast<std::size_t>(std::sqrt(n))), profile;
  for (double& theta : thetas) {
    const double rank = static_cast<double>(profile.size()) + 0.5;
    theta = 1 / excesses.back() +
            (1 - std::sqrt(static_cast<double>(thetas.size()) / rank)) / (3 * quartile);
    const double shape = best_shape(theta);
    profile.push_back(n * (std::log(-theta / shape) - shape - 1));
  }
  const double top = *std::max_element(profile.begin(), profile.end());
  double total = 0, moment = 0;
  for (std::size_t j = 0; j < thetas.size(); ++j) {
    const double weight = std::exp(profile[j] - top);
    total += weight;
    moment += weight * thetas[j];
  }
  const double theta = moment / total, shape = best_shape(theta);
  constexpr double prior_shape = 0.5, prior_draws = 10;  // which steady a short tail's estimate
  return {(n * shape + prior_draws * prior_shape) / (n + prior_draws), -shape / theta};
}

/// Replaces the first `tail` weights, which descend from 1, by the quantiles of a fitted tail.
/// Returns its shape.
double smooth_tail(std::vector<double>& weights, Index tail) {
  constexpr Index shortest_tail = 5;
  if (tail < shortest_tail) return INFINITY;
  const double cutoff = weights[tail];
  if (cutoff == 1) return 0;  // the weights are bounded, as for a row that counts for nothing
  std::vector<double> excesses(tail);
  for (Index k = 0; k < tail; ++k) excesses[k] = weights[tail - 1 - k] - cutoff;
  const Pareto fitted = fit_pareto(excesses);
  if (!std::isfinite(fitted.shape)) return INFINITY;
  for (Index k = 0; k < tail; ++k)
    weights[tail - 1 - k] = std::min(
        1.0, cutoff + fitted.quantile((static_cast<double>(k) + 0.5) / static_cast<double>(tail)));
  return fitted.shape;
}

/// exp(sign (x - origin)), of each.
std::vector<double> exponentials(std::span<const double> x, double sign, double origin) {
  std::vector<double> out(x.size());
  simd::for_packs(std::ssize(x),
                  [&](auto at) { at.put(out.data(), simd::exp(sign * (at(x.data()) - origin))); });
  return out;
}

}  // namespace

LeftOut leave_out_row(std::span<double> log_likelihoods) {
  const std::span<double> logs = log_likelihoods;
  if (!fmala::detail::all_finite(logs)) return {NAN, NAN, NAN, INFINITY, NAN};
  const Index size = std::ssize(logs);
  const auto n = static_cast<double>(size);
  const Index tail =
      std::min(size - 1, static_cast<Index>(std::ceil(std::min(n / 5, 3 * std::sqrt(n)))));
  std::nth_element(logs.begin(), logs.begin() + tail, logs.end());
  std::sort(logs.begin(), logs.begin() + tail);
  const double lowest = logs[0], highest = *std::max_element(logs.begin(), logs.end());

  std::vector<double> weights = exponentials(logs, -1, lowest);
  const std::vector<double> raw(weights.begin(), weights.begin() + tail);
  const double shape = smooth_tail(weights, tail);

  // A weight times its likelihood is 1, in units of the lowest, wherever it was not smoothed.
  std::vector<double> products(size, 1.0);
  for (Index k = 0; k < tail; ++k) products[k] = weights[k] == raw[k] ? 1 : weights[k] / raw[k];
  const double total = fmala::detail::sum(weights), weighted = fmala::detail::sum(products);
  double variance = 0;
  for (Index k = 0; k < size; ++k) {
    const double gap = products[k] / weighted - weights[k] / total;
    variance += gap * gap;
  }
  const double elpd = lowest + std::log(weighted / total),
               left_in = highest + std::log(fmala::detail::sum(exponentials(logs, 1, highest)) / n);
  return {elpd, std::sqrt(std::log1p(variance)), left_in - elpd, shape,
          total * total / fmala::detail::dot(weights.data(), weights.data(), size)};
}

}  // namespace fmala::formula::detail
