#pragma once

#include "fmala/latent/assembly/family_parameters.hpp"
#include "fmala/latent/assembly/mean_function.hpp"
#include "fmala/latent/assembly/response_column.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// The part of a row's log likelihood that no predictor changes. Rows with the same data share it.
struct RowConstant {
  std::function<double(double y, double extra, const Vector& theta)> of;  // null if it is 0
  bool needs_theta = true;  // it is then left out where the dispersion has a predictor
  bool needs_data = false;
  std::vector<bool> in_row;  // whether each has it; empty if all do
};

struct RowTails;

/// A response, and how it depends on its family's parameters. A row's log likelihood is `kernel`
/// plus `constant`, times its weight. Every function takes eta on mu's natural scale.
struct Likelihood : ResponseColumn, FamilyParameters {
  Likelihood(std::string family_name, Vector response, Range its_range,
             Link natural = Link::identity)
      : ResponseColumn(std::move(family_name), std::move(response), its_range) {
    mu().link = mu().natural = natural;
  }

  /// `at(theta)` gives a generic lambda of eta, y and `extra`.
  template <class At>
  void set_kernel(At at) {
    kernel = [at](const Vector& theta, const Rows& rows) { differentiate<1>(at(theta), rows); };
  }

  bool is_plain_gaussian() const {
    return name == "gaussian" && !through_link && !known_errors && further_data.empty() &&
           weights.size() == 0 && !mean_function;
  }

  void drop_constant(Index row) {
    if (constant.in_row.empty()) constant.in_row.assign(y.size(), true);
    constant.in_row[row] = false;
  }

  /// Those before any of a mean function.
  Index kernel_predictors() const {
    return predictors() - (mean_function ? mean_function->parameters : 0);
  }

  RowKernel kernel;
  RowConstant constant;
  std::optional<MeanFunction> mean_function;
  /// Its third datum is a side: it gives the log chance of a response above y where that is 1, and
  /// of the rest where it is -1. It may be null.
  RowKernel tail;

  /// Those of an ordinal response take the thresholds themselves, and eta without the intercept.
  /// Its kernel takes the gaps between them, since their mean is minus the intercept.
  std::function<double(double eta, double extra, const Vector& theta, Rng& rng)> draw;
  std::function<double(double eta, double extra, const Vector& theta)> mean;

  /// Writes that of each category, if the response has categories.
  std::function<void(double eta, const Vector& theta, double* out)> chances;
  /// The mean of the response if it is truncated. A family has this if it has a `tail`.
  std::function<double(const RowTails& row, Bounds bounds)> mean_within;

  /// For a family that is only ever bounded below, in place of a `tail`.
  std::function<double(double eta, double extra, const Vector& theta, double lower, Rng& rng)>
      draw_above;
  std::function<double(const RowTails& row, double y)> chance_above;
  /// Makes a kernel take eta on the scale of mu's link. It is null if that is the natural one.
  std::function<RowKernel(RowKernel)> through_link;

  bool quadratic = false;   // y is normal about eta, with the sd theta[0]
  bool concave = false;     // the log likelihood is, in all of several predictors together
  bool of_logs = false;     // mu is the mean of log y, which `extra` holds
  bool of_hazards = false;  // mu multiplies a baseline hazard, and is no mean
  bool is_ignored = false;  // no row has any weight, so the posterior is the prior
  bool known_errors = false, extra_zeros = false;
};

using Range = ResponseColumn::Range;

inline double exponential_mean(double eta, double /*extra*/, const Vector& /*theta*/) {
  return std::exp(eta);
}

inline Likelihood count_likelihood(std::string name, const Vector& y) {
  Likelihood family(std::move(name), y, Range::counts, Link::log);
  family.require([](double n) { return n >= 0 && n == std::floor(n); }, "a whole number from 0 up");
  family.constant.needs_data = true;
  family.mean = exponential_mean;
  return family;
}

/// With log y as its `extra`. Where zeros are allowed, theirs is 0.
inline Likelihood positive_likelihood(std::string name, const Vector& y, bool allow_zeros) {
  Likelihood family(std::move(name), y, Range::positive, Link::log);
  allow_zeros ? family.require([](double v) { return v >= 0; }, "0 or positive")
              : family.require([](double v) { return v > 0; }, "positive");
  for (const Index i : family.observed) family.extra[i] = y[i] > 0 ? std::log(y[i]) : 0;
  family.mean = exponential_mean;
  return family;
}

/// For a response in units of its own. s sets the prior of its residual scale, `sigma`, too.
inline void set_scale(Likelihood& family, double s) {
  if (!(s > 0)) fail({"fmala::latent: the response is the same in every row, so it has no scale"});
  family.mu().scale = s;
  if (!family.has_sigma()) return;
  family.hyperparameters[0] = {.name = "sigma", .prior = default_sd_prior(1 / s), .scale = s};
  family.predictable[1].centre = std::log(s);
}

/// With `sigma` as its first hyperparameter.
inline Likelihood measured_likelihood(std::string name, const Vector& y) {
  Likelihood family(std::move(name), y, Range::real);
  family.mean = [](double eta, double /*extra*/, const Vector& /*theta*/) { return eta; };
  family.add_parameter({"sigma", {}}, Link::log);
  set_scale(family, Spread(y, family.observed).sd);
  return family;
}

/// Gives predictors to the parameters with these names, in place of one value for all the rows.
[[gnu::cold]] inline void predict_parameters(Likelihood& family,
                                             const std::vector<std::string>& names) {
  std::string known;
  for (int k = 1; k < count(family.predictable); ++k) {
    const Predictable& own = family.predictable[k];
    known += (known.empty() ? "; it has " : " and ") + own.name;
    const auto uses = std::count(names.begin(), names.end(), own.name);
    if (uses > 1 || (uses == 0 && own.place < 0))
      fail({"fmala::latent: ", own.name, " is given ", uses, " predictors; give it one"});
    if (uses == 0) continue;
    family.predicted.push_back(k);
    family.quadratic = false;
    if (own.place >= 0) family.omit(own.place);
  }
  if (family.predicts_dispersion() && family.constant.needs_theta) family.constant.of = nullptr;
  for (const std::string& name : names) {
    if (std::none_of(family.predictable.begin() + 1, family.predictable.end(),
                     [&](const Predictable& own) { return own.name == name; }))
      fail({"fmala::latent: the family ", family.name, " has no parameter '", name, "' to predict",
            known});
  }
}

}  // namespace fmala::detail
