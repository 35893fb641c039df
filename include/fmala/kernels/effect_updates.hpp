#pragma once

#include "fmala/core/step_info.hpp"
#include "fmala/linalg/factor/small.hpp"
#include "fmala/models/multilevel/related_groups.hpp"

namespace fmala::detail {

/// Moves a multilevel model's unknowns with no factor of its effects: each effect given the others,
/// and then the coefficients together.
///
/// A step goes a `share` of the way to the mean of a Gaussian approximation, with the noise to
/// match. A share over 1 is Adler's (1981) over-relaxation, which speeds the slowest directions.
class [[FMALA_WIDTH_TAG]] EffectUpdates {
 public:
  EffectUpdates(const MultilevelModel& model, const ColouredEffects& layout, MultilevelState& at)
      : model_(model), layout_(layout), at_(at), p_(model.coefficients), factor(filled(p_ * p_)) {}

  /// Before any move, once the hyperparameters or the unknowns have changed elsewhere.
  void prepare(Vector weights) {
    weights_ = std::move(weights);
    here_.evaluate(model_, at_.theta, at_.x);
  }

  /// For the Gaussian family, where no step needs a test.
  void draw_effects(double share, Rng& rng) {
    const double spread = std::sqrt(share * (2 - share));
    draw_noise(rng);
    for (Index k = 1; k < count(layout_.effects); ++k) {
      const Parabola own = prior_of(k) + here_.of(layout_.rows_of(k));
      const double step = own.step(share, spread * noise_[k]);
      at_.x[layout_.effects[k].unknown] += step;
      for (const auto& [row, unused, value] : layout_.rows_of(k))
        here_.slope[row] -= here_.curvature[row] * value * step;
    }
  }

  /// For any family. Returns the mean acceptance probability.
  double step_effects(double share, Rng& rng) {
    const double spread = std::sqrt(share * (2 - share));
    draw_noise(rng);
    proposed_ = at_.x;
    priors_.resize(layout_.effects.size());
    double accepted = 0;
    Index first = 1;
    for (const Index end : layout_.colours) {
      for (Index k = first; k < end; ++k)
        proposed_[layout_.effects[k].unknown] +=
            ((priors_[k] = prior_of(k)) + here_.of(layout_.rows_of(k)))
                .step(share, spread * noise_[k]);
      there_.evaluate(model_, at_.theta, proposed_);
      for (; first < end; ++first) accepted += judge(first, share, rng);
    }
    return accepted / static_cast<double>(first - 1);
  }

  /// Draws along each direction that changes no row from the effects' prior.
  void shift_intercept(Rng& rng) {
    for (const auto& [term, per, pull] : layout_.shifts) {
      Parabola along;
      for (const auto& [j, weight, value] : pull) {
        along.slope -= weights_[weight] * value * at_.x[j];
        if (j >= term.first && j < term.first + term.size)
          along.curvature += weights_[weight] * value * per;
      }
      rng.fill_normal(small_noise_ = filled(1));
      const double step = along.step(1, small_noise_[0]), intercept = at_.x[0],
                   before = model_.coefficient_prior(at_.x, nullptr);
      at_.x[0] += step;
      if (std::log(uniform(rng)) < model_.coefficient_prior(at_.x, nullptr) - before) {
        for (Index j = term.first; j < term.first + term.size; ++j) at_.x[j] += per * step;
      } else {
        at_.x[0] = intercept;
      }
    }
  }

  void step_coefficients(double share, Rng& rng) {
    const double spread = std::sqrt(share * (2 - share));
    Vector ahead, back;
    const double before = whitened_gradient(at_.x, ahead);
    rng.fill_normal(small_noise_ = filled(p_));
    combine(share, ahead, spread, small_noise_, step_ = filled(p_));
    double gain = whitened_gradient(moved_by(step_), back) - before;
    for (Index j = 0; j < p_; ++j)
      gain +=
          (std::pow(small_noise_[j], 2) - std::pow((step_[j] + share * back[j]) / spread, 2)) / 2;
    if (std::log(uniform(rng)) < gain) at_.x.swap(proposed_);
  }

  /// A Newton step of the coefficients, halved until it gains.
  [[gnu::cold]] void climb() {
    constexpr int most_halvings = 40;
    Vector step, unused;
    const double before = whitened_gradient(at_.x, step);
    for (int k = 0; k < most_halvings; ++k, scale(step, 0.5)) {
      if (whitened_gradient(moved_by(step), unused) > before) return at_.x.swap(proposed_);
    }
  }

  /// Sets `factor` from the rows' present curvatures, unless rounding leaves none.
  [[gnu::cold]] void refit() {
    Vector precision = model_.coefficient_precision(at_.x);
    for (Index first = 0; first < model_.rows(); first += tile_size) {
      std::vector<std::vector<std::pair<Index, double>>> rows(tile_size);
      model_.design->for_entries(first, [&](Index k, Index j, double value) {
        if (j < p_) rows[k].emplace_back(j, value);
      });
      for (Index k = 0; k < tile_size; ++k) {
        for (const auto& [a, one] : rows[k]) {
          for (const auto& [b, other] : rows[k])
            precision[a * p_ + b] += std::max(here_.curvature[first + k], 0.0) * one * other;
        }
      }
    }
    if (std::isfinite(small::factorise(precision.data(), p_, p_))) factor = std::move(precision);
  }

 private:
  /// A log density about the present point. `curvature` is minus its second derivative.
  struct Parabola {
    double slope = 0, curvature = 0;

    Parabola operator+(const Parabola& other) const {
      return {slope + other.slope, curvature + other.curvature};
    }
    double step(double share, double noise) const {
      const double sd = 1 / std::sqrt(curvature);
      return sd * (share * slope * sd + noise);
    }
  };

  struct Rows {
    Vector value, slope, curvature;

    double evaluate(const MultilevelModel& model, const Vector& theta, const Vector& x) {
      for (Vector* own : {&value, &slope, &curvature}) own->resize(model.rows());
      return model.likelihood(theta, x, {value.data(), slope.data(), curvature.data()});
    }
    Parabola of(std::span<const ColouredEffects::Entry> rows) const {
      Parabola total;
      for (const auto& [row, unused, weight] : rows)
        total =
            total + Parabola{weight * slope[row], weight * weight * std::max(curvature[row], 0.0)};
      return total;
    }
  };

  void draw_noise(Rng& rng) {
    noise_.resize(count(layout_.effects));
    rng.fill_normal(noise_);
  }

  Parabola prior_of(Index k) const {
    Parabola total;
    const int own = layout_.effects[k].unknown;
    for (const auto& [column, weight, value] : layout_.neighbours_of(k)) {
      const double entry = weights_[weight] * value;
      total = total + Parabola{-entry * at_.x[column], column == own ? entry : 0};
    }
    return total;
  }

  /// Accepts or rejects the proposal of effect k, and returns its chance.
  double judge(Index k, double share, Rng& rng) {
    const int j = layout_.effects[k].unknown;
    const auto rows = layout_.rows_of(k);
    const auto [slope, curvature] = priors_[k];
    const double step = proposed_[j] - at_.x[j];
    const Parabola ahead = priors_[k] + here_.of(rows),
                   back = Parabola{slope - curvature * step, curvature} + there_.of(rows);
    double gain =
        step * (slope - curvature * step / 2) + noise_[k] * noise_[k] / 2 -
        back.curvature * std::pow(step + back.step(share, 0), 2) / (2 * share * (2 - share));
    for (const auto& entry : rows) gain += there_.value[entry.column] - here_.value[entry.column];
    const double ratio = std::exp(gain) * std::sqrt(back.curvature / ahead.curvature);
    if (uniform(rng) < ratio) {
      at_.x[j] = proposed_[j];
      for (const auto& entry : rows) {
        for (const auto part : {&Rows::value, &Rows::slope, &Rows::curvature})
          (here_.*part)[entry.column] = (there_.*part)[entry.column];
      }
    }
    proposed_[j] = at_.x[j];
    return ratio >= 0 ? std::min(ratio, 1.0) : 0;
  }

  /// Of the coefficients. Returns their log density.
  double whitened_gradient(const Vector& x, Vector& out) {
    gradient_ = filled(x.size());
    const double total = model_.likelihood(at_.theta, x, {.gradient = gradient_.data()}) +
                         model_.coefficient_prior(x, gradient_.data());
    out = slice(gradient_, 0, p_);
    small::solve_forward(factor.data(), p_, p_, out.data());
    return total;
  }

  const Vector& moved_by(Vector whitened) {
    small::solve_backward(factor.data(), p_, p_, whitened.data());
    proposed_ = at_.x;
    subtract(-1, whitened.data(), proposed_.data(), p_);
    return proposed_;
  }

  const MultilevelModel& model_;
  const ColouredEffects& layout_;
  MultilevelState& at_;
  Index p_;
  Rows here_, there_;
  Vector weights_, proposed_, gradient_, noise_, small_noise_, step_;
  std::vector<Parabola> priors_;

 public:
  Vector factor;  // of the coefficients' approximate precision, given the effects
};

}  // namespace fmala::detail
