#pragma once

#include "fmala/models/calculus/sparse_design.hpp"
#include "fmala/models/multilevel/grouping.hpp"
#include "fmala/models/parameters.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Where a likelihood writes; any may be null. The first three have an entry for each row: its
/// value, its slope in the row's predictor, and minus its second derivative.
struct RowOutputs {
  double *value = nullptr, *slope = nullptr, *curvature = nullptr;
  double* gradient = nullptr;  // in the unknowns, which is added to

  double shift = 0;                   // of every row's predictor, beforehand
  const TileRow* products = nullptr;  // A x by tiles, if it is known
};

/// A term with a few unknowns in most rows, which are independent under its prior.
struct SmoothTerm {
  Index first, size, first_parameter, parameters;
  /// Writes each unknown's prior precision, and returns the sum of their logs up to a constant.
  std::function<double(const Vector& theta, double* precisions)> weigh;
};

/// A regression whose predictor is A x, where x is coefficients and then the effects of groups. Its
/// hyperparameters theta are on their natural scale, in the units of x, with the family's first.
struct [[FMALA_WIDTH_TAG]] MultilevelModel {
  std::shared_ptr<const SparseDesign<>> design;
  Index coefficients = 0, family_parameters = 0;
  std::vector<Grouping> groups;
  /// The unknowns of each other term, such as a smooth, from the first to the end; and all those
  /// terms' hyperparameters. They stay fixed here, and have no part in the priors below.
  std::vector<std::pair<Index, Index>> other_unknowns;
  std::vector<Index> other_hyperparameters;
  std::vector<SmoothTerm>
      smooths;            // if all those terms are such; they then follow the coefficients
  Parameters parameters;  // from theta's unconstrained scale

  /// The sum of the rows' values. Where they are written, one that is not finite is minus infinity.
  std::function<double(const Vector& theta, const Vector& x, const RowOutputs&)> likelihood;
  /// The same with no outputs, and no pass over the rows; or null.
  std::function<double(const Vector& theta, const Vector& x)> quick_likelihood;
  /// The rest of the log likelihood, which does not depend on x.
  std::function<double(const Vector& theta)> likelihood_constant;
  /// Of hyperparameter k: minus infinity outside its range.
  std::function<double(Index k, double value)> prior;
  std::vector<double> lower_bounds;  // of the hyperparameters
  /// Adds to the gradient, unless that is null.
  std::function<double(const Vector& x, double* gradient)> coefficient_prior;
  /// Minus its Hessian, made definite, as a full matrix.
  std::function<Vector(const Vector& x)> coefficient_precision;
  /// Of a row, in the predictor's units, if the family is Gaussian with sd theta[0] and the
  /// coefficients' priors are normal or Student's t. Otherwise null.
  std::function<double(Index row)> response;
  const double* weights = nullptr;  // of the rows, unless all are 1
  /// If there is a response: the coefficients' prior as a normal, once the variance of each t has
  /// been drawn given x. Returns its precision, and adds its gradient at the origin.
  std::function<Vector(const Vector& x, const Vector& origin, Rng&, double* gradient)>
      draw_normal_prior;
  bool prior_is_normal = true;  // then it is always the same

  Index rows() const { return design->rows(); }
  double weight(Index row) const { return weights != nullptr ? weights[row] : 1; }
  double total_weight() const {
    return weights != nullptr ? sum({weights, weights + rows()}) : static_cast<double>(rows());
  }
  Index unknowns() const { return design->cols(); }
  Index hyperparameters() const { return parameters.dimension(); }
  bool is_gaussian() const { return response != nullptr; }

  /// Of one of a group's parameters.
  double prior_of(const Grouping& group, Index parameter, double value) const {
    const double own = prior(group.parameters[parameter], value);
    const double power = group.is_sd(parameter) ? 0 : group.lkj_power(parameter);
    return power == 0 || !std::isfinite(own) ? own : own + power * std::log1p(-value * value);
  }
};

/// One chain's values.
struct MultilevelState {
  Vector theta, x;
  double fit = 0;  // the likelihood's sum there
};

/// A hyperparameter on the whole line: the log of what exceeds a bound, or a correlation's atanh.
struct FreeScale {
  enum class Kind { log, atanh, itself } kind;
  double bound = 0;

  static FreeScale of(const Grouping& group, Index parameter) {
    return {group.is_sd(parameter) ? Kind::log : Kind::atanh};
  }
  static FreeScale above(double bound) {
    return {std::isfinite(bound) ? Kind::log : Kind::itself, bound};
  }

  double free(double value) const {
    return kind == Kind::log     ? std::log(value - bound)
           : kind == Kind::atanh ? std::atanh(value)
                                 : value;
  }
  double natural(double u) const {
    return kind == Kind::log ? bound + std::exp(u) : kind == Kind::atanh ? std::tanh(u) : u;
  }
  double log_jacobian(double u, double value) const {
    return kind == Kind::log ? u : kind == Kind::atanh ? std::log1p(-value * value) : 0;
  }
};

}  // namespace fmala::detail
