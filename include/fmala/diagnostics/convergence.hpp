#pragma once

#include <string>

#include "fmala/diagnostics/autocovariance.hpp"
#include "fmala/diagnostics/ranks.hpp"

// The diagnostics of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), with the conventions
// of R's posterior package. Draws have one column per chain.
namespace fmala {

/// What is not defined, as for constant or non-finite draws, is NaN.
struct Statistics {
  std::string name;
  double mean = detail::not_a_number;
  double sd = detail::not_a_number;
  double mcse_mean = detail::not_a_number;
  double q05 = detail::not_a_number;
  double median = detail::not_a_number;
  double q95 = detail::not_a_number;
  double ess_bulk = detail::not_a_number;
  double ess_tail = detail::not_a_number;
  double rhat = detail::not_a_number;
};

namespace detail {

/// The limits that Vehtari and others recommend.
inline constexpr double highest_rhat = 1.01;
inline double enough_ess(Index chains) { return 100.0 * static_cast<double>(chains); }
inline double least_ess(const Statistics& s) { return std::fmin(s.ess_bulk, s.ess_tail); }

inline bool is_constant(const Matrix& draws) {
  return std::all_of(draws.data(), draws.data() + draws.size(),
                     [&](double value) { return value == draws(0); });
}

inline double sample_variance(Values x) {
  const double centre = mean(x);
  const double squares =
      simd::squared_norm(count(x), [&](auto at) { return at(x.data(), centre) - centre; });
  return squares / static_cast<double>(x.size() - 1);
}

inline double variance_of_means(const Matrix& draws) {
  Vector means(draws.cols());
  for (Index k = 0; k < draws.cols(); ++k) means[k] = mean(column(draws, k));
  return sample_variance(all(means));
}

/// Each chain's halves as two chains, less the middle draw of an odd length.
inline Matrix split_chains(const Matrix& draws) {
  const Index half = draws.rows() / 2;
  Matrix split(half, 2 * draws.cols());
  for (Index k = 0; k < draws.cols() && half > 0; ++k) {
    std::copy_n(&draws(0, k), half, &split(0, k));
    std::copy_n(&draws(draws.rows() - half, k), half, &split(0, draws.cols() + k));
  }
  return split;
}

inline double basic_rhat(const Matrix& draws) {
  if (draws.rows() < 2 || is_constant(draws)) return not_a_number;
  const auto n = static_cast<double>(draws.rows());
  double within = 0;
  for (Index k = 0; k < draws.cols(); ++k)
    within += sample_variance(column(draws, k)) / static_cast<double>(draws.cols());
  return std::sqrt(variance_of_means(draws) / within + (n - 1) / n);
}

/// Sums autocorrelations in pairs while the pairs stay positive, forcing them to decrease (Geyer).
inline double basic_ess(const Matrix& draws) {
  if (draws.rows() < 3 || is_constant(draws)) return not_a_number;
  const auto n = static_cast<double>(draws.rows());
  Autocovariance covariance(draws);
  const double within = covariance(0) * n / (n - 1);
  const double overall = covariance(0) + variance_of_means(draws);
  const auto rho = [&](Index lag) { return 1 - (within - covariance(lag)) / overall; };

  double even = 1;
  double pair = even + rho(1);
  double ceiling = pair;
  double pairs = 0;
  Index lag = 0;
  while (lag < draws.rows() - 5 && pair > 0) {
    ceiling = std::min(ceiling, pair);
    pairs += ceiling;
    lag += 2;
    even = rho(lag);
    pair = even + rho(lag + 1);
  }
  const double tau = lag == 0 ? 2 : 2 * pairs - 1 + (even > 0 || pair >= 0 ? even : 0);
  const auto total = static_cast<double>(draws.size());
  return total / std::max(tau, 1 / std::log10(total));
}

inline double worse(double a, double b, double sign) {
  return std::isnan(a) || std::isnan(b) ? not_a_number : sign * std::max(sign * a, sign * b);
}

inline Statistics compute_statistics(const Matrix& draws, NormalScores& scores) {
  Statistics s;
  if (draws.size() == 0) return s;
  s.mean = mean(all(draws));
  if (!all_finite(all(draws))) return s;
  s.sd = is_constant(draws) && draws.size() > 1 ? 0 : std::sqrt(sample_variance(all(draws)));
  std::vector<Ranked> order = ascending(draws);
  s.q05 = sorted_quantile(order, 0.05);
  s.median = sorted_quantile(order, 0.5);
  s.q95 = sorted_quantile(order, 0.95);

  const Matrix split = split_chains(draws);
  s.mcse_mean = s.sd / std::sqrt(basic_ess(split));
  Matrix work = split;
  const auto quantile_ess = [&](double quantile) {
    for (Index k = 0; k < split.size(); ++k) work(k) = split(k) <= quantile ? 1 : 0;
    return basic_ess(work);
  };
  s.ess_tail = worse(quantile_ess(s.q05), quantile_ess(s.q95), -1);

  // Renumber the sorted draws by their places among the split chains.
  const Index half = split.rows();
  std::erase_if(order, [&](const Ranked& r) {
    return draws.rows() % 2 == 1 && r.where % draws.rows() == half;
  });
  for (Ranked& r : order) {
    const Index row = r.where % draws.rows();
    const Index chain = r.where / draws.rows();
    r.where = row < half ? chain * half + row
                         : (chain + draws.cols()) * half + row - (draws.rows() - half);
  }
  scores.assign(order, work);
  s.ess_bulk = basic_ess(work);
  const double bulk_rhat = basic_rhat(work);
  scores.assign(folded(std::move(order), s.median), work);
  s.rhat = worse(bulk_rhat, basic_rhat(work), 1);
  return s;
}

}  // namespace detail

/// The summary of one variable: `draws` has one column per chain.
inline Statistics statistics(const Matrix& draws) {
  detail::NormalScores scores;
  return detail::compute_statistics(draws, scores);
}

/// The quantile of all entries, interpolated as by R and NumPy; NaN if there are none or one is not
/// finite.
inline double quantile(const Matrix& draws, double probability) {
  if (draws.size() == 0 || !detail::all_finite(detail::all(draws)) ||
      !(probability >= 0 && probability <= 1))
    return detail::not_a_number;
  std::vector<double> values(draws.data(), draws.data() + draws.size());
  const double place = probability * static_cast<double>(draws.size() - 1);
  const auto below = values.begin() + static_cast<Index>(place);
  std::nth_element(values.begin(), below, values.end());
  const double above =
      below + 1 == values.end() ? *below : *std::min_element(below + 1, values.end());
  return std::lerp(*below, above, place - std::floor(place));
}

}  // namespace fmala
