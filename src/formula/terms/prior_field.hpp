#pragma once

#include <fmala/latent/assembly/part.hpp>
#include <fmala/linalg/factor/positive_definite.hpp>
#include <fmala/random/rng.hpp>

namespace fmala::formula::detail {

/// Draws a field's effects from its prior.
class PriorField {
 public:
  explicit PriorField(fmala::detail::Part part)
      : part_(std::move(part)),
        precision_(pattern_of(part_)),
        sigma_(fmala::detail::identity_like(precision_)) {}

  void set(const double* theta) {
    std::vector<double> weights(part_.weights);
    part_.weigh(theta, weights.data());
    fmala::detail::fill(precision_.values(), 0);
    for_pairs(part_, [&](Index r, const auto& a, const auto& b) {
      precision_(a.column, b.column) += weights[part_.weight_of[r]] * a.value * b.value;
    });
    // A pin fixes only the level, which centring then takes away.
    for (const auto& sum : part_.zero_sums)
      precision_(sum.unknowns[0], sum.unknowns[0]) += weights[sum.pin];
    fmala::detail::assign_positive_definite(precision_, sigma_);
  }

  /// Of its unknowns, where their precision is not 0.
  Sparse covariances() const {
    Sparse own = precision_;
    sigma_.selected_covariance(own);
    return own;
  }

  Vector draw(Rng& rng) const {
    Vector x(part_.size), effects(part_.effects.size());
    rng.fill_normal(x);
    x = sigma_.root_covariance_times(x);
    for (const auto& sum : part_.zero_sums) {
      double mean = 0;
      for (const Index j : sum.unknowns) mean += x[j] / static_cast<double>(sum.unknowns.size());
      for (const Index j : sum.unknowns) x[j] -= mean;
    }
    for (Index k = 0; k < effects.size(); ++k) effects[k] = part_.effects.apply(k, x.data());
    return effects;
  }

 private:
  template <class Visit>
  static void for_pairs(const fmala::detail::Part& part, Visit visit) {
    for (Index r = 0; r < part.contrasts.size(); ++r) {
      for (const auto& a : part.contrasts[r]) {
        for (const auto& b : part.contrasts[r]) {
          if (b.column <= a.column) visit(r, a, b);
        }
      }
    }
  }

  static SparsePattern pattern_of(const fmala::detail::Part& part) {
    std::vector<Edge> edges;
    for_pairs(part, [&](Index /*r*/, const auto& a, const auto& b) {
      if (a.column != b.column) edges.emplace_back(a.column, b.column);
    });
    return SparsePattern(part.size, edges);
  }

  fmala::detail::Part part_;
  Sparse precision_;
  Preconditioner<Sparse> sigma_;
};

}  // namespace fmala::formula::detail
