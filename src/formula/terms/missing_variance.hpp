#pragma once

#include <fmala/latent/assembly/field_mesh.hpp>

#include "formula/terms/effects.hpp"
#include "formula/terms/prior_field.hpp"
#include "formula/terms/range_grid.hpp"

namespace fmala::formula::detail {

/// A cell that is wide beside the range holds only part of a Matérn field's variance. The rest
/// varies within the cell, where there is no site to show it, so a prediction there draws it as
/// noise.
class MissingVariance {
 public:
  /// The field's sd and range are the values from `first_parameter` on.
  MissingVariance(const fmala::detail::FieldMesh& mesh, const Draws& draws, Index first_parameter)
      : mesh_(mesh),
        sds_(draws.of(first_parameter)),
        draws_(draws.size()),
        grid_({draws.of(first_parameter + 1), static_cast<std::size_t>(draws_)}) {
    PriorField prior(mesh.part(1));
    for (Index k = 0; k < grid_.size(); ++k) {
      prior.set(std::array{1.0, grid_[k]}.data());
      covariances_.push_back(prior.covariances());
    }
  }

  /// To each draw's eta at a point.
  void add(double x, double y, Rng rng, double* eta) const {
    const std::array nodes = mesh_.at(x, y);
    std::vector<double> held;  // the share of the variance, at each range
    for (const Sparse& covariance : covariances_) {
      double& own = held.emplace_back();
      for (const auto& a : nodes) {
        for (const auto& b : nodes) own += a.value * b.value * covariance(a.column, b.column);
      }
    }
    Vector noise(draws_);
    rng.fill_normal(noise);
    for (Index s = 0; s < noise.size(); ++s) {
      const auto [k, share] = grid_.place_of(s);
      eta[s] +=
          sds_[s] * noise[s] * std::sqrt(std::max(1 - std::lerp(held[k], held[k + 1], share), 0.0));
    }
  }

 private:
  const fmala::detail::FieldMesh& mesh_;
  const double* sds_;
  Index draws_;
  RangeGrid grid_;
  std::vector<Sparse> covariances_;  // at its ranges
};

}  // namespace fmala::formula::detail
