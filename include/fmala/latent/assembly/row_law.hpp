#pragma once

#include "fmala/latent/assembly/row_tails.hpp"

namespace fmala::detail {

/// The distribution of one row's response, given one draw of a model's reported values.
class RowLaw {
 public:
  /// The family's parameters follow so many coefficients, less an intercept that the thresholds
  /// hold.
  RowLaw(const Likelihood& family, Index coefficients)
      : family_(&family),
        first_(coefficients - (family.is_ordinal() ? 1 : 0)),
        size_(count(family.hyperparameters) + coefficients - first_) {}

  /// Where they are among the values.
  Index first_parameter() const { return first_; }
  Index parameters() const { return size_; }

  void set_parameters(const double* own) { theta_ = family_->whole_theta(own, size_); }

  /// From one row of some draws, in which they are the columns from `first` on.
  void set_parameters(const Matrix& draws, Index row, Index first) {
    Vector own(size_);
    for (Index k = 0; k < size_; ++k) own[k] = draws(row, first + k);
    set_parameters(own.data());
  }

  /// With its offset. Number 0 is eta.
  void set_predictor(Index number, double value) {
    if (number == 0) return void(eta_ = family_->mu().to_natural(value));
    const Predictable& own = family_->of_predictor(number);
    if (own.place >= 0) theta_[own.place] = function_of(own.natural).invert(value);
  }

  double mean(const RowFacts& row) const {
    if (row.truncation.is_whole_line()) return family_->mean(eta_, row.extra, theta_);
    return is_defined(row) ? family_->mean_within(tails(row), row.truncation) : not_a_number;
  }

  double draw(const RowFacts& row, Rng& rng) const {
    if (!is_defined(row)) return not_a_number;
    return row.truncation.is_whole_line() ? family_->draw(eta_, row.extra, theta_, rng)
                                          : tails(row).draw_within(row.truncation, rng);
  }

  /// Before any truncation.
  double chance_above(double y, const RowFacts& row) const {
    return family_->chance_above ? family_->chance_above(tails(row), y)
                                 : std::exp(tails(row).log_tail(y, 1));
  }

  /// Writes that of each category.
  void chances(double* out) const { family_->chances(eta_, theta_, out); }

  /// On mu's natural scale.
  double eta() const { return eta_; }
  const Vector& theta() const { return theta_; }

 private:
  bool is_defined(const RowFacts& row) const {
    return !std::isnan(eta_) && row.truncation.lower < row.truncation.upper;
  }
  RowTails tails(const RowFacts& row) const { return {*family_, eta_, row.extra, theta_}; }

  const Likelihood* family_;
  Index first_, size_;
  Vector theta_;
  double eta_ = 0;
};

}  // namespace fmala::detail
