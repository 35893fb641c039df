#pragma once

#include <fmala/latent/assembly/field_mesh.hpp>

#include "formula/terms/effects.hpp"
#include "formula/terms/prior_field.hpp"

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
        places_(draws.of(first_parameter + 1), draws.of(first_parameter + 1) + draws.size()) {
    constexpr double step = 0.35;  // in the log range, over which a share is nearly a straight line
    const double least = *std::min_element(places_.begin(), places_.end());
    for (double& own : places_) own = std::log(own / least) / step;
    PriorField prior(mesh.part(1));
    const Index ranges = 2 + static_cast<Index>(*std::max_element(places_.begin(), places_.end()));
    for (Index k = 0; k < ranges; ++k) {
      prior.set(std::array{1.0, least * std::exp(step * static_cast<double>(k))}.data());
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
    Vector noise(std::ssize(places_));
    rng.fill_normal(noise);
    for (Index s = 0; s < noise.size(); ++s) {
      const auto k = static_cast<std::size_t>(places_[s]);
      eta[s] += sds_[s] * noise[s] *
                std::sqrt(std::max(
                    1 - std::lerp(held[k], held[k + 1], places_[s] - std::floor(places_[s])), 0.0));
    }
  }

 private:
  const fmala::detail::FieldMesh& mesh_;
  const double* sds_;
  std::vector<double> places_;  // of each draw's range, among those of the covariances
  std::vector<Sparse> covariances_;
};

}  // namespace fmala::formula::detail
