#pragma once

#include <fmala/run/fit.hpp>

#include "formula/design.hpp"
#include "formula/figures/drawing.hpp"

namespace fmala::formula::detail {

/// New responses for every row, drawn at each of a fit's snapshots.
class Predictions {
 public:
  Predictions(const Design& design, const latent::Model& model, const Fit& fit)
      : d_(design), means_(design.response.values.size()) {
    const Matrix snapshots = fit.snapshots();
    Vector values(snapshots.cols());
    Rng rng(/*seed=*/1, /*stream=*/1'000'000);
    for (Index k = 0; k < snapshots.rows(); ++k) {
      for (Index j = 0; j < values.size(); ++j) {
        fmala::detail::poll_at(j);
        values[j] = snapshots(k, j);
      }
      draws_.push_back(model.predict(values, rng));
      const Vector expected = model.expected_response(values);
      for (Index i = 0; i < expected.size(); ++i)
        means_[i] += expected[i] / static_cast<double>(snapshots.rows());
    }
  }

  bool empty() const { return draws_.empty(); }

  void write_table(const std::filesystem::path& path) const {
    std::string text = "row,observed,mean,q05,median,q95\n";
    for (Index i = 0; i < std::ssize(d_.response.values); ++i) {
      fmala::detail::poll_at(i);
      const std::vector<double> own = sorted_draws(i);
      text += std::to_string(d_.row_numbers[i]);
      for (const double value : {d_.response.values[i], means_[i], share_of(own, 0.05),
                                 share_of(own, 0.5), share_of(own, 0.95)})
        text += ',' + (std::isnan(value) ? "" : number(value, 15));
      text += '\n';
    }
    fmala::detail::replace_file(path, text);
  }

  /// The observed responses beside the new ones: their histogram, and their means by prediction.
  Figure check() const { return {.panels = {histogram(), calibration()}, .columns = 2}; }

 private:
  static double share_of(const std::vector<double>& sorted, double share) {
    return sorted[std::lround(share * static_cast<double>(sorted.size() - 1))];
  }

  std::vector<double> sorted_draws(Index row) const {
    std::vector<double> own;
    for (const Vector& draw : draws_) own.push_back(draw[row]);
    if (fmala::detail::all_finite(own)) std::sort(own.begin(), own.end());
    return own;
  }

  /// The observed rows, in the order of `key`.
  std::vector<std::pair<double, Index>> ordered_by(const std::function<double(Index)>& key) const {
    std::vector<std::pair<double, Index>> rows;
    for (Index i = 0; i < std::ssize(d_.response.values); ++i) {
      if (!std::isnan(d_.response.values[i])) rows.emplace_back(key(i), i);
    }
    std::sort(rows.begin(), rows.end());
    return rows;
  }

  /// `statistics` of the observed responses as points, over the band of those of the new ones.
  Panel compare(Panel panel, const std::vector<double>& x,
                const std::function<std::vector<double>(const double*)>& statistics) const {
    std::vector<std::vector<double>> replicates(x.size());
    for (const Vector& draw : draws_) {
      const std::vector<double> own = statistics(draw.data());
      for (std::size_t k = 0; k < x.size(); ++k) replicates[k].push_back(own[k]);
    }
    Series band{.label = "90% of the data sets that the model draws",
                .x = x,
                .mark = Mark::band,
                .colour = 0};
    for (std::vector<double>& own : replicates) {
      std::sort(own.begin(), own.end());
      band.y.push_back(share_of(own, 0.05));
      band.upper.push_back(share_of(own, 0.95));
    }
    panel.series = {band, {"observed", x, statistics(d_.response.values.data()), Mark::points, 6}};
    return panel;
  }

  /// The outer bins take the tails. Whole numbers get whole bins.
  Panel histogram() const {
    const auto rows = ordered_by([&](Index i) { return d_.response.values[i]; });
    const double low = rows[rows.size() / 200].first;
    const double high = rows[rows.size() - 1 - rows.size() / 200].first;
    const bool whole = std::all_of(rows.begin(), rows.end(), [](const auto& row) {
      return row.first == std::floor(row.first);
    });
    double width =
        high > low
            ? (high - low) / std::clamp(std::sqrt(static_cast<double>(rows.size())), 5.0, 30.0)
            : 1;
    if (whole) width = std::ceil(width);
    const double edge = low - (whole ? 0.5 : 0);
    std::vector<double> centres(
        std::max<std::size_t>(2, static_cast<std::size_t>((high - edge) / width) + 1));
    for (std::size_t k = 0; k < centres.size(); ++k)
      centres[k] = edge + width * (static_cast<double>(k) + 0.5);
    return compare(
        {"Posterior predictive check", {d_.response.name}, {.label = "rows", .min = 0}}, centres,
        [&](const double* y) {
          std::vector<double> counts(centres.size());
          for (const auto& [key, i] : rows)
            counts[static_cast<std::size_t>(std::fmin(
                std::fmax((y[i] - edge) / width, 0), static_cast<double>(counts.size() - 1)))] += 1;
          return counts;
        });
  }

  Panel calibration() const {
    const auto rows = ordered_by([&](Index i) { return std::isnan(means_[i]) ? 0 : means_[i]; });
    const std::size_t groups = std::min<std::size_t>(12, rows.size());
    const auto means = [&](const double* y) {
      std::vector<double> found(groups);
      for (std::size_t g = 0; g < groups; ++g) {
        const std::size_t first = g * rows.size() / groups;
        const std::size_t end = (g + 1) * rows.size() / groups;
        for (std::size_t k = first; k < end; ++k)
          found[g] += y[rows[k].second] / static_cast<double>(end - first);
      }
      return found;
    };
    return compare(
        {"Rows grouped by their prediction", {"mean prediction"}, {"mean of " + d_.response.name}},
        means(means_.data()), means);
  }

  const Design& d_;
  std::vector<double> means_;  // of the expected response, which has none of a draw's noise
  std::vector<Vector> draws_;
};

}  // namespace fmala::formula::detail
