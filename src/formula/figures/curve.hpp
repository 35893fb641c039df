#pragma once

#include <fmala/diagnostics/buckets.hpp>
#include <fmala/latent/assembly/splines.hpp>

#include "formula/draws_shown.hpp"
#include "formula/figures/figures.hpp"

namespace fmala::formula::detail {

/// A smooth among a fit's values.
struct Curve {
  fmala::detail::SplineBasis basis;
  Index first_weight, slope;                     ///< the slope is -1 if there is none
  double centre;                                 ///< where the linear part is 0
  std::vector<std::pair<double, Index>> rows{};  ///< each with its x
};

/// The curve at the posterior means, plus residuals on the scale of eta. Where one row says little,
/// as a binary one does, each point is for several neighbours.
inline Series partial_residuals(const Curve& curve, const Figures& figures,
                                const std::function<double(double)>& mean_at) {
  constexpr std::size_t most_points = 600, pooled_points = 40;
  constexpr double step = 1e-4;
  const fmala::detail::Likelihood& family = figures.model.observations().family();
  Vector values(std::ssize(figures.all.rows));
  for (Index k = 0; k < values.size(); ++k) values[k] = figures.all.rows[k].mean;
  const Vector expected = figures.model.expected_response(values);
  const std::vector<Index> eta = figures.model.indices("eta");
  for (const Index k : eta) values[k] += step * family.mu().scale;
  const Vector ahead = figures.model.expected_response(values);
  const bool alone =
      !family.is_discrete() && !family.extra_zeros && curve.rows.size() <= most_points;
  const std::size_t each = alone ? 1 : 1 + curve.rows.size() / pooled_points;
  Series points{.label = "partial residuals", .mark = Mark::points, .colour = 6};
  for (std::size_t first = 0; first < curve.rows.size(); first += each) {
    double weight = 0, x = 0, y = 0;
    for (const auto& [own, i] :
         std::span(curve.rows).subspan(first, std::min(each, curve.rows.size() - first))) {
      if (std::isnan(family.y[i])) continue;
      const double times = family.weights.size() > 0 ? family.weights[i] : 1;
      const double rate = times * (ahead[i] - expected[i]) / (step * family.mu().scale);
      weight += rate;
      x += rate * own;
      y += rate * mean_at(own) + times * (figures.responses[i] - expected[i]);
    }
    points.x.push_back(x / weight);
    points.y.push_back(y / weight);
  }
  return points;
}

inline Panel draw_curve(Curve curve, const Figures& figures) {
  constexpr int steps = 120;
  constexpr std::size_t most_marks = 300;
  std::sort(curve.rows.begin(), curve.rows.end());
  const auto value_at = [&](double x, const auto& value) {
    double total = curve.slope < 0 ? 0 : (x - curve.centre) * value(curve.slope);
    for (const auto& [spline, weight] : curve.basis.at(x))
      total += weight * value(curve.first_weight + spline);
    return total;
  };
  const auto mean_at = [&](double x) {
    return value_at(x, [&](Index k) { return figures.all.rows[k].mean; });
  };
  const Matrix weights = draws_shown(figures.fit, curve.first_weight, curve.basis.size),
               slopes = draws_shown(figures.fit, std::max<Index>(curve.slope, 0), 1);
  Series band{.label = "90% band", .mark = Mark::band, .colour = 0},
      centre{.label = "posterior mean", .colour = 0};
  std::vector<double> draws(weights.rows()), work;
  for (int step = 0; step <= steps; ++step) {
    const double x =
        std::lerp(curve.rows.front().first, curve.rows.back().first, step / double{steps});
    for (Index s = 0; s < weights.rows(); ++s)
      draws[s] = value_at(x, [&](Index k) {
        return k == curve.slope ? slopes(s, 0) : weights(s, k - curve.first_weight);
      });
    const auto [low, median, high] = fmala::detail::central_quantiles(draws, work);
    band.x.push_back(x);
    band.y.push_back(low);
    band.upper.push_back(high);
    centre.y.push_back(mean_at(x));
  }
  centre.x = band.x;
  const bool has_residuals = figures.prefix.empty() && figures.model.lists_rows();
  Series data = has_residuals
                    ? partial_residuals(curve, figures, mean_at)
                    : Series{.label = "where the rows are", .mark = Mark::points, .colour = 1};
  const double floor = *std::min_element(band.y.begin(), band.y.end());
  for (std::size_t k = 0; k < curve.rows.size() && !has_residuals;
       k += 1 + curve.rows.size() / most_marks) {
    data.x.push_back(curve.rows[k].first);
    data.y.push_back(floor);
  }
  return {.y = {figures.effect_label()},
          .series = {std::move(band), std::move(data), std::move(centre)}};
}

}  // namespace fmala::formula::detail
