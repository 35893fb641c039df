#pragma once

namespace fmala::detail {

/// For a component whose prior is not Gaussian: the map from the unknowns that are sampled to those
/// that enter the rows. It has some coefficients, and a part of its own. Such a model has a
/// gradient and no Hessian.
class Transform {
 public:
  /// `noise` is about the sd of one row, in the units of its predictor's unknowns.
  struct At {
    const double *coefficients, *own;
    double noise;
  };

  Transform() = default;
  Transform(const Transform&) = delete;
  Transform& operator=(const Transform&) = delete;
  virtual ~Transform() = default;

  virtual void apply(const At& x, double* coefficients, double* own) const = 0;
  virtual double log_prior(const At& x) const = 0;
  /// In place, from a gradient in the results to one in x, with the prior's added.
  virtual void pull_back(const At& x, double* of_coefficients, double* of_own) const = 0;
  /// Writes what is reported in place of its own part's effects. `scale` is the predictor's.
  virtual void report(const At& x, double scale, double* effects) const = 0;
};

}  // namespace fmala::detail
