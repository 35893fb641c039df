#include "formula/checks/predictive_check.hpp"

#include "formula/checks/bins.hpp"

namespace fmala::formula::detail {
namespace {

/// With the observed one they are 200, so it is outside the 10th least and greatest one time in
/// ten.
constexpr Index data_sets = 199, beyond_band = 9;

/// Several statistics, each a weighted sum over rows, of every new data set and then of the
/// observed.
struct Sums {
  explicit Sums(Index statistics) : all(statistics * (data_sets + 1)) {}
  double* of(Index statistic) { return &all[statistic * (data_sets + 1)]; }

  /// Of the first statistics, one at each x.
  Panel compared(Panel panel, const std::vector<double>& x) {
    Series band{.label = "90% of the data sets that the model draws",
                .x = x,
                .mark = Mark::band,
                .colour = 0};
    Series observed{"observed", x, {}, Mark::points, 6};
    for (Index k = 0; k < std::ssize(x); ++k) {
      std::vector<double> own(of(k), of(k) + data_sets);
      const bool finite = fmala::detail::all_finite(own);
      if (finite) std::sort(own.begin(), own.end());
      band.y.push_back(finite ? own[beyond_band] : NAN);
      band.upper.push_back(finite ? own[data_sets - 1 - beyond_band] : NAN);
      observed.y.push_back(of(k)[data_sets]);
    }
    panel.series = {std::move(band), std::move(observed)};
    return panel;
  }

  std::vector<double> all;
};

class PredictiveCheck {
 public:
  /// With a `category`, from 1, the groups are of whether the response is that one.
  PredictiveCheck(const Response& y, OneDraw& draw, Index category = 0)
      : y_(y),
        draw_(draw),
        family_(draw.family()),
        category_(category),
        bins_(recorded_values(), !family_.categories.empty()) {
    const std::vector<std::pair<double, Index>> rows = rows_by_prediction();
    predicted_.resize(std::min<std::size_t>(most_groups, rows.size()));
    for (std::size_t g = 0; g < predicted_.size(); ++g) {
      const std::size_t first = g * rows.size() / predicted_.size(),
                        end = (g + 1) * rows.size() / predicted_.size();
      add_group(static_cast<Index>(g), std::span(rows).subspan(first, end - first));
    }
  }

  Panel shares_panel() {
    return means_.compared({"Rows grouped by their chance of " + y_.categories[category_ - 1],
                            {"mean chance"},
                            {.label = "share of rows", .min = 0}},
                           predicted_);
  }

  Figure figure() {
    if (category_ > 0) return {.panels = {histogram_panel()}};
    const auto by_group = [&](Sums& sums, const char* title, const Axis& axis) {
      return sums.compared({title, {"mean prediction"}, axis}, predicted_);
    };
    Figure all{
        .panels = {family_.censoring ? survival_panel() : histogram_panel(),
                   by_group(means_, "Rows grouped by their prediction", {"mean of " + y_.name})}};
    if (bins_.size > 2)  // of two outcomes, the mean says all
      all.panels.push_back(by_group(spreads_, "Spread in those groups",
                                    {.label = "mean distance from the prediction", .min = 0}));
    if (family_.extra_zeros)
      all.panels.push_back(
          by_group(zeros_, "Zeros in those groups", {.label = "share of zeros", .min = 0}));
    all.columns = all.panels.size() == 3 ? 3 : 2;
    return all;
  }

 private:
  static constexpr Index most_groups = 12;

  double weight_of(Index i) const { return y_.weights.empty() ? 1 : y_.weights[i]; }

  std::vector<double> recorded_values() const {
    std::vector<double> values;
    for (const Index i : y_.observed) {
      if (y_.values[i] != 0 || !family_.extra_zeros) values.push_back(y_.values[i]);
    }
    return values.empty() ? std::vector{1.0} : values;
  }

  double prediction_of(Index i) {
    if (category_ == 0) return draw_.law_of(i).mean(family_.facts(i));
    std::array<double, fmala::detail::most_categories> chances{};
    draw_.law_of(i).chances(chances.data());
    return chances.at(category_ - 1);
  }

  /// Of a long table, a random sample.
  std::vector<std::pair<double, Index>> rows_by_prediction() {
    constexpr double most_rows = 100'000;  // they take a second, and show any misfit that matters
    const double share = most_rows / static_cast<double>(y_.observed.size());
    std::vector<std::pair<double, Index>> rows;
    for (const Index i : y_.observed) {
      if (!(weight_of(i) > 0 && uniform(rng_) < share)) continue;
      const double mean = prediction_of(i);
      rows.emplace_back(std::isnan(mean) ? 0 : mean, i);
    }
    std::sort(rows.begin(), rows.end());
    return rows;
  }

  void add_group(Index group, std::span<const std::pair<double, Index>> rows) {
    double total = 0;
    for (const auto& [mean, i] : rows) total += weight_of(i);
    Vector responses(data_sets + 1);
    for (const auto& [mean, i] : rows) {
      fmala::detail::poll_at(i);
      draw_.draw_responses(i, rng_, {responses.data(), data_sets});
      responses[data_sets] = draw_.completed()[i];
      const double share = weight_of(i) / total;
      predicted_[group] += share * mean;
      for (Index k = 0; k <= data_sets; ++k) {
        const double own = responses[k];
        means_.of(group)[k] += share * (category_ == 0                          ? own
                                        : own == static_cast<double>(category_) ? 1
                                                                                : 0);
        spreads_.of(group)[k] += share * std::abs(own - mean);
        if (own == 0 && family_.extra_zeros) {
          zeros_.of(group)[k] += share;
        } else {
          counts_.of(bins_.of(own))[k] += weight_of(i);
        }
      }
    }
  }

  Panel histogram_panel() {
    std::vector<double> centres;
    for (Index k = 0; k < bins_.size; ++k)
      centres.push_back(bins_.edge + bins_.width * (static_cast<double>(k) + 0.5));
    std::string label = y_.name;
    if (!y_.categories.empty())
      label += ", from 1 = " + y_.categories.front() + " to " +
               std::to_string(y_.categories.size()) + " = " + y_.categories.back();
    return counts_.compared({family_.extra_zeros ? "Posterior predictive check, without the zeros"
                                                 : "Posterior predictive check",
                             {label},
                             {.label = "rows", .min = 0}},
                            centres);
  }

  /// At the edges between the bins.
  Panel survival_panel() {
    Sums above(bins_.size);
    for (Index k = 0; k <= data_sets; ++k) {
      double total = 0;
      for (Index bin = bins_.size - 1; bin >= 0; --bin)
        above.of(bin)[k] = std::exchange(total, total + counts_.of(bin)[k]);
      for (Index bin = 0; bin < bins_.size; ++bin) above.of(bin)[k] /= total;
    }
    std::vector<double> edges;
    for (Index k = 1; k < bins_.size; ++k)
      edges.push_back(bins_.edge + bins_.width * static_cast<double>(k));
    return above.compared({"Posterior predictive check, allowing for censoring",
                           {y_.name + ", drawn where it is censored"},
                           {.label = "share of rows above", .min = 0}},
                          edges);
  }

  const Response& y_;
  OneDraw& draw_;
  const fmala::detail::Likelihood& family_;
  Index category_;
  Rng rng_{/*seed=*/1, /*stream=*/1'000'001};
  Bins bins_;
  std::vector<double> predicted_;  // of each group
  Sums counts_{bins_.size}, means_{most_groups}, spreads_{most_groups}, zeros_{most_groups};
};

}  // namespace

Figure predictive_check(const Response& y, OneDraw& draw) {
  if (!draw.family().is_categorical()) return PredictiveCheck(y, draw).figure();
  Figure all;
  for (Index k = 1; k <= std::ssize(y.categories); ++k) {
    PredictiveCheck own(y, draw, k);
    if (k == 1) all = own.figure();
    all.panels.push_back(own.shares_panel());
  }
  all.columns = all.panels.size() == 4 ? 2 : 3;
  return all;
}

}  // namespace fmala::formula::detail
