#pragma once

#include "fmala/latent/assembly/observations.hpp"

namespace fmala::detail {

/// The weighted sum of squared residuals of a quadratic family, in the units of x, with no pass
/// over the rows. The observations must outlive it.
class [[FMALA_WIDTH_TAG]] SumOfSquares {
 public:
  [[gnu::cold]] SumOfSquares(const Observations& rows, const SparsePattern& wired) : rows_(rows) {
    const Index unknowns = wired.dimension();
    Evaluation<Sparse> at_zero;
    at_zero.gradient = filled(unknowns);
    square_ = -2 * rows.evaluate(filled(1, rows.eta().scale), filled(unknowns),
                                 Derivatives::gradient, at_zero.hessian, at_zero);
    products_ = std::move(at_zero.gradient);
  }

  /// Also writes the design's products with those residuals.
  double at(const Vector& x, Vector& products) const {
    multiply(rows_.gram(), x, products);
    combine(1, products_, -1, products, products);
    return square_ - dot(x, products_) - dot(x, products);
  }

 private:
  const Observations& rows_;
  Vector products_;
  double square_;
};

}  // namespace fmala::detail
