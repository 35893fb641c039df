#pragma once

#include "fmala/adapt/hyperparameters/fit_copula.hpp"
#include "fmala/adapt/schedule.hpp"
#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/kernels/independent_step.hpp"

namespace fmala::detail {

/// Samples a few hyperparameters from their marginal density, or from one that is close to it, with
/// a copula that warm-up fits to their draws. Until there is one it slices each coordinate in
/// turn.
class HyperparameterSampler {
 public:
  explicit HyperparameterSampler(Index d)
      : guess_(d), copula_(d), widths_(filled(d, first_slice_width)), series_(d) {}

  /// What is known before any draw.
  void begin_with(const Copula& guess) { copula_ = guess_ = guess; }

  /// The point has the log density `value`, and both are moved. Returns how the last proposal did.
  StepInfo run(Marginal& marginal, Vector& point, double& value, bool adapting, Rng& rng) {
    StepInfo info{true, 1};
    for (Index round = 0; round < rounds_; ++round) {
      step_.evaluations = 0;
      if (!copula_.empty()) {
        info = step_.run(copula_, marginal, point, value, rng);
      } else {
        slice_each(marginal, point, value, adapting, rng);
      }
      if (!adapting) continue;
      evaluated_ += step_.evaluations;
      series_.add(point.data());
      if (count(points_) < most_points * point.size())
        points_.insert(points_.end(), point.data(), point.data() + point.size());
    }
    return info;
  }

  /// After each step of warm-up. The work is that of the density, and of all else in a draw.
  void adapt(Index step, const Schedule& schedule, double density_work, double other_work) {
    if (!schedule.has_settled(step)) points_.clear();
    if (schedule.ends_stage(step) || schedule.is_last(step)) refit(density_work, other_work);
    if (schedule.is_last(step)) points_ = std::vector<double>();
  }

  double work(double density_work) const {
    return static_cast<double>(rounds_) * evaluations_ * (density_work + work_per_try);
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    guess_.transfer(archive);
    copula_.transfer(archive);
    transfer_positive(archive, "marginal.widths", widths_);
    archive.count("marginal.rounds", rounds_);
    archive.field("marginal.evaluations", evaluations_);
    archive.field("marginal.evaluated", evaluated_);
    archive.field("marginal.points", points_);
    if (rounds_ < 1 || rounds_ > most_repeats || count(points_) % copula_.d != 0 ||
        !all_finite(points_))
      Archive::damaged("marginal.points");
    series_.transfer(archive);
  }

 private:
  static constexpr Index least_points_each = 10;  // for each dimension; fewer are too rough a fit
  static constexpr Index most_points = 20'000;    // bounds a very long warm-up's checkpoint
  static constexpr double work_per_try = 200;     // measured, as in work_model.hpp

  void slice_each(Marginal& marginal, Vector& point, double& value, bool adapting, Rng& rng) {
    for (Index i = 0; i < point.size(); ++i) {
      double u = point[i];
      const auto along = [&](double trial) {
        point[i] = trial;
        step_.evaluations += 1;
        return marginal.log_density(point);
      };
      update_by_slice(u, value, widths_[i], adapting, along, rng);
    }
    marginal.accept();
  }

  [[gnu::cold]] void refit(double density_work, double other_work) {
    const Index d = copula_.d, n = count(points_) / d;
    if (n < least_points_each * (d + 1) || series_.steps() < 2) return;
    const double correlation = series_.worst_correlation();
    if (!copula_.empty()) {
      evaluations_ = evaluated_ / series_.steps();
      rounds_ = best_repeats(correlation, evaluations_ * (density_work + work_per_try), other_work);
    }
    Copula fitted = fit_copula(
        points_, static_cast<double>(n) / work_per_effective_draw(1, correlation), guess_);
    if (!fitted.empty()) copula_ = std::move(fitted);
    series_.clear();
    evaluated_ = 0;
  }

  Copula guess_, copula_;
  IndependentStep step_;
  Vector widths_;
  Index rounds_ = 1;
  double evaluations_ = 2;  // of the density in a round
  double evaluated_ = 0;    // in this stage
  std::vector<double> points_;
  LagOne series_;
};

}  // namespace fmala::detail
