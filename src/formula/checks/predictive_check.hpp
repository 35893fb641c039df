#pragma once

#include <fmala/diagnostics/buckets.hpp>
#include <fmala/output/figure.hpp>

#include "formula/checks/bins.hpp"
#include "formula/checks/survival.hpp"
#include "formula/families.hpp"

namespace fmala::formula::detail {

/// The 5%, 50% and 95% points, each one of the values.
inline std::array<double, 3> points_of(fmala::detail::Values values, std::vector<double>& work) {
  if (!fmala::detail::all_finite(values)) return {NAN, NAN, NAN};
  const auto place = [&](double share) -> Index {
    return std::lround(share * static_cast<double>(values.size() - 1));
  };
  return fmala::detail::order_statistics<3>(values, {place(0.05), place(0.5), place(0.95)}, work);
}

/// Statistics of the observed responses, and of data sets that the model draws. Each is a sum over
/// rows.
class PredictiveCheck {
 public:
  /// `expected` is each row's response at the posterior means.
  PredictiveCheck(const Response& y, const fmala::detail::Likelihood& family,
                  const Vector& expected, Index draws)
      : y_(y), family_(family), draws_(draws), bins_(binned_values(), family.is_ordinal()) {
    if (family.censored) survival_.emplace(family);
    counts_.resize((survival_ ? std::ssize(survival_->times) + 1 : bins_.size) * (draws + 1));
    group_rows(expected);
    sums_.resize(std::ssize(group_sizes_) * (draws + 2));
    zeros_.resize(sums_.size());
  }

  /// Of a row that has a response, with its new ones and their mean.
  void add(Index i, const Vector& drawn, double mean) {
    const double weight = weight_of(i), share = weight / group_sizes_[group_of_[i]];
    const std::size_t group = group_of_[i] * (draws_ + 2);
    for (Index k = 0; k <= draws_; ++k) {
      const double own = k < draws_ ? drawn[k] : y_.values[i];
      if (own == 0 && family_.extra_zeros) {
        zeros_[group + k] += share;
      } else {
        counts_[(survival_ ? survival_->cell_of(own) : bins_.of(own)) * (draws_ + 1) + k] += weight;
      }
    }
    fmala::detail::subtract(-share, drawn.data(), &sums_[group], draws_);
    sums_[group + draws_] += share * y_.values[i];
    sums_[group + draws_ + 1] += share * mean;
  }

  Figure figure() const {
    if (survival_)
      return {.panels = {survival_panel(*survival_)}, .panel_width = 640, .panel_height = 380};
    std::vector<double> centres, predicted;
    for (Index k = 0; k < bins_.size; ++k)
      centres.push_back(bins_.edge + bins_.width * (static_cast<double>(k) + 0.5));
    for (Index g = 0; g < std::ssize(group_sizes_); ++g)
      predicted.push_back(sums_[g * (draws_ + 2) + draws_ + 1]);
    std::string label = y_.name;
    if (!y_.categories.empty()) label += join_ends();
    Figure both{
        .panels = {compare({family_.extra_zeros ? "Posterior predictive check, without the zeros"
                                                : "Posterior predictive check",
                            {label},
                            {.label = "rows", .min = 0}},
                           centres, counts_),
                   compare({"Rows grouped by their prediction",
                            {"mean prediction"},
                            {"mean of " + y_.name}},
                           predicted, sums_)},
        .columns = family_.extra_zeros ? 3 : 2};
    if (family_.extra_zeros)
      both.panels.push_back(compare(
          {"Zeros in those groups", {"mean prediction"}, {.label = "share of zeros", .min = 0}},
          predicted, zeros_));
    return both;
  }

 private:
  double weight_of(Index i) const { return y_.weights.empty() ? 1 : y_.weights[i]; }

  std::string join_ends() const {
    return ", from 1 = " + y_.categories.front() + " to " + std::to_string(y_.categories.size()) +
           " = " + y_.categories.back();
  }

  std::vector<double> binned_values() const {
    std::vector<double> values;
    for (const Index i : y_.observed) {
      if (y_.values[i] != 0 || !family_.extra_zeros) values.push_back(y_.values[i]);
    }
    return values.empty() ? std::vector{1.0} : values;
  }

  /// Into groups of equal size.
  void group_rows(const Vector& expected) {
    constexpr std::size_t most_groups = 12;
    std::vector<std::pair<double, Index>> rows;
    for (const Index i : y_.observed) {
      if (weight_of(i) > 0) rows.emplace_back(std::isnan(expected[i]) ? 0 : expected[i], i);
    }
    std::sort(rows.begin(), rows.end());
    group_sizes_.resize(std::min(most_groups, rows.size()));
    group_of_.resize(y_.values.size());
    for (std::size_t k = 0; k < rows.size(); ++k)
      group_sizes_[group_of_[rows[k].second] = k * group_sizes_.size() / rows.size()] +=
          weight_of(rows[k].second);
  }

  /// The new responses are not censored, so they are compared with the estimate from those that
  /// are.
  Panel survival_panel(const SurvivalCurve& curve) const {
    const Index n = std::ssize(curve.times), width = draws_ + 1;
    std::vector<double> above(counts_.begin() + width, counts_.end());
    for (Index at = (n - 1) * width - 1; at >= 0; --at) above[at] += above[at + width];
    const double total = above[0] + counts_[0];
    for (Index at = 0; at < n * width; ++at)
      above[at] = at % width == draws_ ? curve.above[at / width] : above[at] / total;
    return compare({"Posterior predictive check, allowing for censoring",
                    {y_.name},
                    {.label = "share of rows above", .min = 0}},
                   curve.times, above);
  }

  /// The observed statistics as points, over the band of the new responses'.
  Panel compare(Panel panel, const std::vector<double>& x,
                const std::vector<double>& statistics) const {
    Series band{.label = "90% of the data sets that the model draws",
                .x = x,
                .mark = Mark::band,
                .colour = 0};
    Series observed{"observed", x, {}, Mark::points, 6};
    std::vector<double> work;
    for (std::size_t k = 0; k < x.size(); ++k) {
      const double* const own = &statistics[k * statistics.size() / x.size()];
      const auto [low, median, high] = points_of({own, own + draws_}, work);
      band.y.push_back(low);
      band.upper.push_back(high);
      observed.y.push_back(own[draws_]);
    }
    panel.series = {band, observed};
    return panel;
  }

  const Response& y_;
  const fmala::detail::Likelihood& family_;
  Index draws_;
  Bins bins_;
  std::optional<SurvivalCurve> survival_;
  std::vector<std::size_t> group_of_;
  std::vector<double> group_sizes_;
  // For each bin or group: the new data sets' statistic, then the observed one; and a group's
  // prediction.
  std::vector<double> counts_, sums_, zeros_;
};

}  // namespace fmala::formula::detail
