#pragma once

#include "fmala/adapt/hyperparameters/fit_mixture.hpp"
#include "fmala/diagnostics/lag_one.hpp"

namespace fmala::detail {

/// Samples a few hyperparameters whose marginal density is known. It slices one coordinate at a
/// time until warm-up has enough points to fit a mixture to, and from then on uses that.
class MarginalSampler {
 public:
  /// The costs are of the density, and of all else in a draw.
  MarginalSampler(Index d, double density_cost, double draw_cost)
      : density_cost_(density_cost),
        draw_cost_(draw_cost),
        mixture_(d),
        widths_(filled(d, first_slice_width)),
        series_(d) {}

  void run(const MixtureMoves::Density& density, Vector& point, double& level, bool adapt,
           Rng& rng) {
    if (mixture_.components() == 0) {
      for (Index i = 0; i < point.size(); ++i) {
        double u = point[i];
        const auto along = [&](double value) {
          point[i] = value;
          return density(point);
        };
        update_by_slice(u, level, widths_[i], adapt, along, rng);
      }
      if (adapt) points_.insert(points_.end(), point.data(), point.data() + point.size());
      return;
    }
    moves_.begin(mixture_, point, level);
    for (Index round = 0; round < rounds_; ++round) {
      const double probability = moves_.propose_independently(density, rng);
      if (uniform(rng) < slice_share()) moves_.slice(density, rng);
      if (!adapt) continue;
      accepted_ += probability;
      series_.add(point.data());
      if (count(points_) < most_points * point.size())
        points_.insert(points_.end(), point.data(), point.data() + point.size());
    }
  }

  /// The points so far were on the way to the bulk.
  void forget() { points_.clear(); }

  /// At the end of a window of warm-up.
  [[gnu::cold]] void refit() {
    const Index d = mixture_.d, n = count(points_) / d;
    if (n < least_points_each * (d + 1)) return;
    Index components = 1;
    if (series_.steps() > 1) {
      const double correlation = series_.worst_correlation();
      acceptance_ = accepted_ / series_.steps();
      rounds_ = best_repeats(correlation,
                             (density_cost_ + per_try) * (1 + tries_per_slice * slice_share()),
                             draw_cost_);
      const double effective = static_cast<double>(n) / work_per_effective_draw(1, correlation);
      const auto affordable =
          static_cast<Index>(effective / points_per_parameter) / ((d + 1) * (d + 2) / 2);
      if (acceptance_ < good_acceptance || mixture_.components() > 1)
        components = std::clamp<Index>(affordable, 1, most_components);
    }
    mixture_ = fit_mixture(points_, d, components);
    series_.clear();
    accepted_ = 0;
  }

  double cost() const {
    return static_cast<double>(rounds_) * (density_cost_ + per_try) *
           (1 + tries_per_slice * slice_share());
  }

  [[gnu::cold]] void transfer(Archive& archive, bool warming) {
    mixture_.transfer(archive);
    transfer_positive(archive, "marginal.widths", widths_);
    archive.count("marginal.rounds", rounds_);
    archive.field("marginal.acceptance", acceptance_);
    if (!warming) return;
    archive.field("marginal.accepted", accepted_);
    archive.field("marginal.points", points_);
    if (count(points_) % mixture_.d != 0 || !all_finite(points_))
      Archive::damaged("marginal.points");
    series_.transfer(archive);
  }

 private:
  static constexpr Index least_points_each =
      10;  // for each dimension; fewer give too rough a first fit
  static constexpr Index most_points = 20'000;  // bounds a very long warm-up's checkpoint
  /// One component serves above this acceptance rate. Others come as the points allow.
  static constexpr double good_acceptance = 0.6, points_per_parameter = 5;
  static constexpr Index most_components = 5;
  static constexpr double per_try = 200, tries_per_slice = 2;  // measured, as in work_model.hpp

  /// Slices get a chain out of places that the mixture misses. It misses more if it is often
  /// rejected.
  double slice_share() const {
    constexpr double least = 0.15;
    return std::max(least, 1 - acceptance_ / (1 - least));
  }

  double density_cost_, draw_cost_;
  StudentMixture mixture_;
  MixtureMoves moves_;
  Vector widths_;
  Index rounds_ = 1;
  double acceptance_ = 0, accepted_ = 0;
  std::vector<double> points_;
  LagOne series_;
};

}  // namespace fmala::detail
