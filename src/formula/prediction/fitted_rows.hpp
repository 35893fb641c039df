#pragma once

#include <fmala/diagnostics/buckets.hpp>

#include "formula/draws_shown.hpp"
#include "formula/fitted.hpp"
#include "formula/prediction/category_columns.hpp"

namespace fmala::formula::detail {

/// The 5%, 50% and 95% points, each one of the values.
inline std::array<double, 3> points_of(fmala::detail::Values values, std::vector<double>& work) {
  if (!fmala::detail::all_finite(values)) return {NAN, NAN, NAN};
  const auto place = [&](double share) -> Index {
    return fmala::detail::nearest_index(share * static_cast<double>(values.size() - 1));
  };
  return fmala::detail::order_statistics<3>(values, {place(0.05), place(0.5), place(0.95)}, work);
}

/// New responses for every row, drawn at each of a fit's snapshots. Only their summaries are held.
/// A categorical response has its probabilities instead.
class Predictions {
 public:
  /// The fit must have snapshots.
  Predictions(const Design& design, const latent::Model& model, const Fit& fit)
      : d_(design),
        y_(design.response.values),
        family_(model.observations().family()),
        predictors_(model.observations().predictors()),
        draws_(draws_shown(fit, 0, 0).rows()),
        laws_(draws_, model.row_law()),
        width_(family_.is_categorical() ? std::ssize(family_.categories) : 4),
        points_(y_.size() * width_) {
    constexpr Index block = 128;  // rows whose snapshots are copied at once, and stay in the cache
    const Index first_row = model.first_eta(), rows = std::ssize(y_);
    const Matrix parameters = draws_shown(fit, laws_[0].first_parameter(), laws_[0].parameters());
    for (Index k = 0; k < draws_; ++k) laws_[k].set_parameters(parameters, k, 0);
    Rng rng(/*seed=*/1, /*stream=*/1'000'000);
    std::vector<Matrix> values(predictors_.size());
    for (Index first = 0; first < rows; first += block) {
      if (first > 0) fmala::detail::poll();
      for (Index j = 0; j < std::ssize(values); ++j)
        values[j] = draws_shown(fit, first_row + j * rows + first, std::min(block, rows - first));
      for (Index column = 0; column < values[0].cols(); ++column)
        family_.is_categorical() ? add_chances(first + column, values, column)
                                 : add_row(first + column, values, column, rng);
    }
  }

  std::string header() const {
    return "row,observed" +
           (family_.is_categorical() ? category_columns(family_, {""}) : ",mean,q05,median,q95");
  }

  void append_row(Index i, std::string& text) const {
    constexpr int digits = 15;  // all that a number in a table can have had
    text += std::to_string(d_.row_numbers[i]);
    for (Index k = -1; k < width_; ++k) {
      const double value = k < 0 ? y_[i] : points_[i * width_ + k];
      text += ',';
      if (!std::isnan(value)) fmala::detail::append_number(text, value, digits);
    }
  }

 private:
  /// Each predictor's draws for row i are in this column of its `values`.
  void add_row(Index i, const std::vector<Matrix>& values, Index column, Rng& rng) {
    new_.resize(draws_);
    if (family_.quadratic) rng.fill_normal(new_);
    double mean = 0;  // of the expected response, which has none of a draw's noise
    for (Index k = 0; k < draws_ && family_.quadratic; ++k) {
      const double own = values[0](k, column) + predictors_[0].offset(i);
      mean += own;
      new_[k] = own + laws_[k].theta()[0] * new_[k];
    }
    for (Index k = 0; k < draws_ && !family_.quadratic; ++k) {
      set_predictors(k, i, values, column);
      mean += laws_[k].mean(family_.facts(i));
      new_[k] = laws_[k].draw(family_.facts(i), rng);
    }
    mean /= static_cast<double>(draws_);
    const auto [low, median, high] = points_of(fmala::detail::all(new_), work_);
    std::copy_n(std::array{mean, low, median, high}.data(), width_, &points_[i * width_]);
  }

  void add_chances(Index i, const std::vector<Matrix>& values, Index column) {
    work_.resize(width_);
    for (Index k = 0; k < draws_; ++k) {
      set_predictors(k, i, values, column);
      laws_[k].chances(work_.data());
      fmala::detail::subtract(-1 / static_cast<double>(draws_), work_.data(), &points_[i * width_],
                              width_);
    }
  }

  void set_predictors(Index draw, Index i, const std::vector<Matrix>& values, Index column) {
    for (Index j = 0; j < std::ssize(values); ++j)
      laws_[draw].set_predictor(j, values[j](draw, column) + predictors_[j].offset(i));
  }

  const Design& d_;
  const std::vector<double>& y_;
  const fmala::detail::Likelihood& family_;
  const std::vector<fmala::detail::LinearPredictor>& predictors_;
  Index draws_;
  std::vector<fmala::detail::RowLaw> laws_;  // at each snapshot
  Index width_;
  std::vector<double> points_;  // of each row: its mean and three quantiles, or its probabilities

  Vector new_;
  std::vector<double> work_;
};

/// Several responses follow one another, with their names in a further column.
inline void write_fitted_rows(const Fitted& fitted, const Fit& fit,
                              const std::filesystem::path& path) {
  std::vector<Predictions> all;
  for (const Submodel& own : fitted.responses) all.emplace_back(own.design, own.model, fit);
  const Index rows = std::ssize(fitted.row_numbers());
  fmala::detail::replace_file_by_lines(
      path, all[0].header() + (all.size() > 1 ? ",response\n" : "\n"), rows * std::ssize(all),
      [&](Index k, std::string& text) {
        all[k / rows].append_row(k % rows, text);
        if (all.size() > 1)
          text += ',' + fmala::detail::csv_field(fitted.designs[k / rows].response.name);
      });
}

}  // namespace fmala::formula::detail
