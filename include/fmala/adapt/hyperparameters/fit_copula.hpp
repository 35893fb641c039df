#pragma once

#include "fmala/core/normal_distribution.hpp"
#include "fmala/linalg/copula.hpp"

namespace fmala::detail {

/// Draws an estimate towards a guess, by James and Stein's rule. Its errors alone would put it at
/// the squared distance `noise`.
inline void shrink_towards(const double* guess, double noise, std::span<double> estimate) {
  double distance = 0;
  for (std::size_t k = 0; k < estimate.size(); ++k) distance += std::pow(estimate[k] - guess[k], 2);
  const double weight = distance > noise ? 1 - noise / distance : 0;
  for (std::size_t k = 0; k < estimate.size(); ++k)
    estimate[k] = guess[k] + weight * (estimate[k] - guess[k]);
}

/// The upper triangle of the sum of v v^T, over vectors of length d that are given by rows.
inline std::vector<double> sum_of_products(const std::vector<double>& rows, Index d) {
  std::vector<double> sum(d * d);
  for (Index at = 0; at < count(rows); ++at)
    subtract(-rows[at], &rows[at], &sum[at % d * (d + 1)], d - at % d);
  return sum;
}

/// A copula for points that are given by rows, and are worth so many `effective` ones. Unless the
/// `guess` is empty it steadies the fit. The result is empty if the points are too alike.
[[gnu::cold]] inline Copula fit_copula(const std::vector<double>& points, double effective,
                                       const Copula& guess) {
  constexpr double variance_of_knots = 17;  // the sum over a normal's sample quantiles, times n
  const Index d = guess.d, n = count(points) / d, each = Copula::knots_each;
  Copula q(d);
  q.ridges = guess.ridges;
  std::vector<double> own(n), scores(points.size());
  for (Index i = 0; i < d; ++i) {
    for (Index k = 0; k < n; ++k) own[k] = points[k * d + i] - q.on_ridge(&points[k * d], i);
    auto from = own.begin();
    for (const double score : Copula::scores) {
      const auto place =
          own.begin() + nearest_index(normal_cdf(score) * static_cast<double>(n - 1));
      std::nth_element(from, place, own.end());
      if (score != Copula::scores[0] && !(*place > q.knots.back())) return Copula(d);
      q.knots.push_back(*(from = place));
    }

    if (guess.empty()) continue;
    const double sd = (q.knots.back() - q.knots[i * each]) / (2 * Copula::scores.back());
    shrink_towards(&guess.knots[i * each], sd * sd * variance_of_knots / effective,
                   std::span(q.knots).last(each));
  }
  for (Index k = 0; k < n; ++k) q.map(&points[k * d], &scores[k * d], /*to_scores=*/true);
  q.root = sum_of_products(scores, d);
  for (double& value : q.root) value /= static_cast<double>(n);
  if (!guess.empty())
    shrink_towards(sum_of_products(guess.root, d).data(),
                   static_cast<double>(d * (d + 3)) / 2 / effective, q.root);
  return std::isfinite(small::factorise(q.root.data(), d, d)) ? q : Copula(d);
}

}  // namespace fmala::detail
