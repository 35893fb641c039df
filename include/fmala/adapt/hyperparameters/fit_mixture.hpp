#pragma once

#include "fmala/core/normal_distribution.hpp"
#include "fmala/kernels/mixture_moves.hpp"

namespace fmala::detail {

/// Puts the knots at the points' quantiles. False if two coincide.
[[gnu::cold]] inline bool fit_margins(const std::vector<double>& points, StudentMixture& q) {
  std::vector<double> own(points.size() / q.d);
  for (Index i = 0; i < q.d; ++i) {
    for (Index k = 0; k < count(own); ++k) own[k] = points[k * q.d + i];
    auto from = own.begin();
    for (const double score : StudentMixture::scores) {
      const auto place =
          own.begin() + std::lround(normal_cdf(score) * static_cast<double>(own.size() - 1));
      std::nth_element(from, place, own.end());
      if (score != StudentMixture::scores[0] && !(*place > q.knots.back())) return false;
      q.knots.push_back(*(from = place));
    }
  }
  return true;
}

/// Sets component k to the weighted moments of the points y.
[[gnu::cold]] inline bool fit_component(const std::vector<double>& y, const double* weights,
                                        Index k, StudentMixture& q) {
  constexpr double unit_points =
      0.3;  // that many of a standard normal keep a small component from collapsing
  const Index d = q.d, n = count(y) / d;
  double* const centre = std::fill_n(&q.centres[k * d], d, 0.0) - d;
  double* const root = std::fill_n(&q.roots[k * d * d], d * d, 0.0) - d * d;
  const double total = sum({weights, weights + n}) + unit_points;
  for (Index j = 0; j < n; ++j) subtract(-weights[j] / total, &y[j * d], centre, d);
  std::vector<double> deviation(d);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < d; ++i) deviation[i] = y[j * d + i] - centre[i];
    for (Index i = 0; i < d; ++i)
      subtract(-weights[j] / total * deviation[i], &deviation[i], root + i * d + i, d - i);
  }
  for (Index i = 0; i < d; ++i) root[i * d + i] += unit_points / total;
  q.heights[k] = total / static_cast<double>(n) * std::exp(-small::factorise(root, d, d));
  return std::isfinite(q.heights[k]);
}

/// A mixture for points in d dimensions, which are given by rows. It has no components if they are
/// too alike. The components begin as bands along the coordinate that bends the others most.
[[gnu::cold]] inline StudentMixture fit_mixture(const std::vector<double>& points, Index d,
                                                Index components) {
  constexpr int rounds = 5;  // of expectation and maximisation; later ones gain little acceptance
  StudentMixture q(d);
  if (!fit_margins(points, q)) return StudentMixture(d);
  const Index n = count(points) / d;
  std::vector<double> y(points.size()), weights(components * n), work(d), bends(d * d);
  for (Index j = 0; j < n; ++j) q.to_normal(&points[j * d], &y[j * d]);
  for (Index j = 0; j < n * d && components > 1; ++j) {
    const double* const point = &y[j - j % d];
    for (Index i = 0; i < d; ++i)
      bends[j % d * d + i] += i == j % d ? 0 : y[j] * point[i] * (point[i] + y[j]);
  }
  const Index axis =
      (std::max_element(bends.begin(), bends.end(),
                        [](double a, double b) { return std::abs(a) < std::abs(b); }) -
       bends.begin()) /
      d;
  for (Index j = 0; j < n; ++j)
    weights[std::min(
                static_cast<Index>(normal_cdf(y[j * d + axis]) * static_cast<double>(components)),
                components - 1) *
                n +
            j] = 1;
  q.heights.resize(components);
  q.centres.resize(components * d);
  q.roots.resize(components * d * d);
  for (int round = 0;; ++round) {
    for (Index k = 0; k < components; ++k) {
      if (!fit_component(y, &weights[k * n], k, q)) return StudentMixture(d);
    }
    if (components == 1 || round == rounds) return q;
    for (Index j = 0; j < n; ++j) {
      double total = 0;
      for (Index k = 0; k < components; ++k)
        total += weights[k * n + j] = q.density_of(k, q.distance(k, &y[j * d], work.data()));
      for (Index k = 0; k < components; ++k) weights[k * n + j] /= total;
    }
  }
}

}  // namespace fmala::detail
