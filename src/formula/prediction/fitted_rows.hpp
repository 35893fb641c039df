#pragma once

#include <fmala/run/fit.hpp>

#include "formula/design.hpp"
#include "formula/figures/drawing.hpp"

namespace fmala::formula::detail {

/// Counts of values in bins of equal width. The outer bins take the tails, and whole numbers get
/// whole bins.
struct Bins {
  explicit Bins(std::vector<double> values) {
    constexpr std::size_t tail = 200;  // one value in so many lies beyond the bins on each side
    std::sort(values.begin(), values.end());
    const double low = values[values.size() / tail],
                 high = values[values.size() - 1 - values.size() / tail];
    const bool whole =
        std::all_of(values.begin(), values.end(), [](double y) { return y == std::floor(y); });
    width = high > low ? (high - low) /
                             std::clamp(std::sqrt(static_cast<double>(values.size())), 5.0, 30.0)
                       : 1;
    if (whole) width = std::ceil(width);
    edge = low - (whole ? 0.5 : 0);
    size = std::max<Index>(2, static_cast<Index>((high - edge) / width) + 1);
    per_width = 1 / width;
  }

  Index of(double y) const {
    const double place = (y - edge) * per_width;
    return static_cast<Index>(place > 0 ? std::min(place, static_cast<double>(size - 1)) : 0);
  }

  double edge, width, per_width;
  Index size;
};

/// New responses for every row, drawn at each of a fit's snapshots. Only their summaries are held.
class Predictions {
 public:
  /// `all` is the fit's full summary.
  Predictions(const Design& design, const latent::Model& model, const Fit& fit, const Summary& all)
      : d_(design),
        y_(design.response.values),
        family_(model.observations().family()),
        offset_(model.observations().offset()),
        bins_(observed_values()),
        points_(y_.size()) {
    constexpr Index block = 128;  // rows whose snapshots are copied at once, and stay in the cache
    const Index first_row = model.parameter_count() + model.effect_count(), rows = std::ssize(y_);
    const Matrix parameters =
        fit.snapshots(model.parameter_count() - model.parameters().dimension(),
                      std::ssize(family_.hyperparameters));
    if ((draws_ = parameters.rows()) == 0) return;
    thetas_.assign(draws_, Vector(parameters.cols()));
    for (Index k = 0; k < parameters.size(); ++k) thetas_[k % draws_][k / draws_] = parameters(k);
    group_rows(all, first_row);
    counts_.resize(bins_.size * (draws_ + 1));
    sums_.resize(std::ssize(group_sizes_) * (draws_ + 2));
    Rng rng(/*seed=*/1, /*stream=*/1'000'000);
    for (Index first = 0; first < rows; first += block) {
      if (first > 0) fmala::detail::poll();
      const Matrix eta = fit.snapshots(first_row + first, std::min(block, rows - first));
      for (Index j = 0; j < eta.cols(); ++j) add_row(first + j, &eta(0, j), rng);
    }
  }

  bool empty() const { return draws_ == 0; }

  void write_table(const std::filesystem::path& path) const {
    constexpr int digits = 15;  // all that a number in a table can have had
    fmala::detail::replace_file_by_lines(
        path, "row,observed,mean,q05,median,q95\n", std::ssize(y_),
        [&](Index i, std::string& text) {
          text += std::to_string(d_.row_numbers[i]);
          for (const double value :
               {y_[i], points_[i][0], points_[i][1], points_[i][2], points_[i][3]}) {
            text += ',';
            if (!std::isnan(value)) fmala::detail::append_number(text, value, digits);
          }
        });
  }

  /// The observed responses beside the new ones: their histogram, and their means by prediction.
  Figure check() const {
    std::vector<double> centres, predicted;
    for (Index k = 0; k < bins_.size; ++k)
      centres.push_back(bins_.edge + bins_.width * (static_cast<double>(k) + 0.5));
    for (Index g = 0; g < std::ssize(group_sizes_); ++g)
      predicted.push_back(sums_[g * (draws_ + 2) + draws_ + 1]);
    return {.panels = {compare({"Posterior predictive check",
                                {d_.response.name},
                                {.label = "rows", .min = 0}},
                               centres, counts_),
                       compare({"Rows grouped by their prediction",
                                {"mean prediction"},
                                {"mean of " + d_.response.name}},
                               predicted, sums_)},
            .columns = 2};
  }

 private:
  std::vector<double> observed_values() const {
    std::vector<double> values;
    for (const Index i : family_.observed) values.push_back(y_[i]);
    return values;
  }

  /// The 5%, 50% and 95% points, each one of the values.
  std::array<double, 3> points_of(fmala::detail::Values values) const {
    if (!fmala::detail::all_finite(values)) return {NAN, NAN, NAN};
    const auto place = [&](double share) -> Index {
      return std::lround(share * static_cast<double>(values.size() - 1));
    };
    return fmala::detail::order_statistics<3>(values, {place(0.05), place(0.5), place(0.95)},
                                              work_);
  }

  /// Into groups of equal size, by the response that is expected at the mean of eta.
  void group_rows(const Summary& all, Index first_row) {
    constexpr std::size_t most_groups = 12;
    std::vector<std::pair<double, Index>> rows;
    for (const Index i : family_.observed) {
      const double expected =
          family_.mean(all.rows[first_row + i].mean + offset_[i], family_.extra[i]);
      rows.emplace_back(std::isnan(expected) ? 0 : expected, i);
    }
    std::sort(rows.begin(), rows.end());
    group_sizes_.resize(std::min(most_groups, rows.size()));
    group_of_.resize(y_.size());
    for (std::size_t k = 0; k < rows.size(); ++k)
      group_sizes_[group_of_[rows[k].second] = k * group_sizes_.size() / rows.size()] += 1;
  }

  void add_row(Index i, const double* eta, Rng& rng) {
    new_.resize(draws_);
    if (family_.quadratic) rng.fill_normal(new_);
    double mean = 0;  // of the expected response, which has none of a draw's noise
    for (Index k = 0; k < draws_; ++k) {
      const double own = eta[k] + offset_[i];
      mean += family_.quadratic ? own : family_.mean(own, family_.extra[i]);
      new_[k] = family_.quadratic ? own + thetas_[k][0] * new_[k]
                                  : family_.draw(own, family_.extra[i], thetas_[k], rng);
    }
    mean /= static_cast<double>(draws_);
    const auto [low, median, high] = points_of(fmala::detail::all(new_));
    points_[i] = {mean, low, median, high};
    if (std::isnan(y_[i])) return;
    for (Index k = 0; k <= draws_; ++k)
      counts_[bins_.of(k < draws_ ? new_[k] : y_[i]) * (draws_ + 1) + k] += 1;
    double* const sums = &sums_[group_of_[i] * (draws_ + 2)];
    const double share = 1 / group_sizes_[group_of_[i]];
    fmala::detail::subtract(-share, new_.data(), sums, draws_);
    sums[draws_] += share * y_[i];
    sums[draws_ + 1] += share * mean;
  }

  /// The observed statistics as points, over the band of the new responses'.
  Panel compare(Panel panel, const std::vector<double>& x,
                const std::vector<double>& statistics) const {
    Series band{.label = "90% of the data sets that the model draws",
                .x = x,
                .mark = Mark::band,
                .colour = 0};
    Series observed{"observed", x, {}, Mark::points, 6};
    for (std::size_t k = 0; k < x.size(); ++k) {
      const double* const own = &statistics[k * statistics.size() / x.size()];
      const auto [low, median, high] = points_of({own, own + draws_});
      band.y.push_back(low);
      band.upper.push_back(high);
      observed.y.push_back(own[draws_]);
    }
    panel.series = {band, observed};
    return panel;
  }

  const Design& d_;
  const std::vector<double>& y_;
  const fmala::detail::Likelihood& family_;
  const Vector& offset_;
  Bins bins_;
  Index draws_ = 0;
  std::vector<Vector> thetas_;                 // the family's, at each snapshot
  std::vector<std::array<double, 4>> points_;  // of each row: its mean and three quantiles
  std::vector<std::size_t> group_of_;
  std::vector<double> group_sizes_;
  // For each bin or group: the new data sets' statistic, then the observed one; and a group's
  // prediction.
  std::vector<double> counts_, sums_;
  Vector new_;
  mutable std::vector<double> work_;
};

}  // namespace fmala::formula::detail
