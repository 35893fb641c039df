#pragma once

#include "fmala/latent/assembly/row_kernel.hpp"
#include "fmala/latent/columns.hpp"
#include "fmala/latent/prior.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// A parameter of a family that may have a predictor of its own.
struct Predictable {
  std::string name;
  int slot;           // among Rows::predictors
  Index parameter;    // its place in theta; -1 if it is only ever a predictor
  double centre = 0;  // of its coefficients' default prior

  double inverse_link(double eta) const {
    return slot == Rows::zeros ? logistic(eta) : std::exp(eta);
  }
};

/// The response, and how it depends on the linear predictor eta and on the family's own parameters
/// theta. A row's log likelihood is `kernel` plus `constant`, times its weight.
struct Likelihood {
  [[gnu::cold]] Likelihood(std::string family_name, Vector response)
      : name(std::move(family_name)), y(std::move(response)), extra(filled(y.size())) {
    for (Index i = 0; i < y.size(); ++i) {
      if (!std::isnan(y[i])) observed.push_back(i);
    }
    require([](double value) { return std::isfinite(value); }, "finite, or NaN if it is missing");
    if (observed.empty()) fail({"fmala::latent: no row has a response"});
  }

  void require(bool (*valid)(double), const char* rule) const {
    for (const Index i : observed) {
      if (!valid(y[i]))
        fail({"fmala::latent: the response in row ", i + 1, " is ", y[i], "; for the family ", name,
              " it must be ", rule});
    }
  }

  /// Of some other column, in the rows that have a response.
  void require_of(const std::string& what, const Vector& values, bool (*valid)(double),
                  const char* rule) const {
    if (values.size() != y.size())
      fail({"fmala::latent: ", what, " has ", values.size(), " rows, but the response has ",
            y.size()});
    for (const Index i : observed) {
      if (!std::isfinite(values[i]) || !valid(values[i]))
        fail(
            {"fmala::latent: ", what, " in row ", i + 1, " is ", values[i], "; it must be ", rule});
    }
  }

  /// `at(theta)` gives a generic lambda of eta, y and `extra`.
  template <class At>
  void set_kernel(At at) {
    kernel = [at](const Vector& theta, const Rows& rows) { differentiate<1>(at(theta), rows); };
  }

  /// The first parameter, which is positive and may have a predictor for its log.
  void set_dispersion(latent::Hyperparameter own, double centre = 0) {
    predictable.push_back({own.name, Rows::dispersion, 0, centre});
    hyperparameters.push_back(std::move(own));
  }

  /// Stops sampling the parameter at this place in theta.
  void omit(Index parameter) {
    const auto later = std::lower_bound(omitted.begin(), omitted.end(), parameter);
    hyperparameters.erase(hyperparameters.begin() + parameter - (later - omitted.begin()));
    omitted.insert(later, parameter);
  }

  /// Theta, from those of its entries that are sampled.
  Vector whole_theta(const double* sampled, Index size) const {
    Vector theta = filled(size + count(omitted));
    for (Index k = 0; k < theta.size(); ++k) {
      if (!std::binary_search(omitted.begin(), omitted.end(), k)) theta[k] = *sampled++;
    }
    return theta;
  }

  /// Leaves `constant` out of row i.
  void drop_constant(Index i) {
    if (has_constant.empty()) has_constant.assign(y.size(), true);
    has_constant[i] = false;
  }

  bool has_sigma() const { return !hyperparameters.empty() && hyperparameters[0].name == "sigma"; }
  bool is_ordinal() const { return categories > 0; }

  /// Between the mean and eta. Under `of_logs`, eta is the mean of log y, which `extra` holds.
  enum class Link { identity, log, of_logs, logit, probit, cloglog, proportion, unknown };

  std::string name;
  Vector y;
  Vector extra;  // the trials, a known sd, or something of y that need not be worked out each time
  std::vector<Vector> further_data;
  Vector weights;                  // empty if all are 1
  std::vector<bool> has_constant;  // of each row; empty if all have
  std::vector<Index> observed;
  Link link = Link::unknown;
  double scale = 1;  // of eta, in the default priors

  std::vector<latent::Hyperparameter> hyperparameters;  // those of theta that are sampled
  std::vector<Index> omitted;                           // the places of the others, ascending
  std::vector<Predictable> predictable, predicted;      // in the order of their slots

  RowKernel kernel;
  /// Left out where the dispersion has a predictor, unless it does not depend on that.
  std::function<double(double y, double extra, const Vector& theta)> constant;
  bool constant_needs_theta = true;
  bool counts = false;     // otherwise all rows have the same constant
  bool quadratic = false;  // y is normal about eta, with the sd theta[0]
  /// The log chance of a response below y where the censoring is negative, and otherwise above it.
  RowKernel tail;
  bool censored = false, known_errors = false, extra_zeros = false;
  /// Of an ordinal response. Its theta is the gaps between the thresholds, whose mean is minus the
  /// intercept. `draw` and `mean` take the thresholds themselves, and eta without the intercept.
  Index categories = 0;

  std::function<double(double eta, double extra, const Vector& theta, Rng& rng)> draw;
  std::function<double(double eta, double extra, const Vector& theta)> mean;
};

inline double exponential_mean(double eta, double /*extra*/, const Vector& /*theta*/) {
  return std::exp(eta);
}

inline Likelihood count_likelihood(std::string name, const Vector& y) {
  Likelihood family(std::move(name), y);
  family.require([](double n) { return n >= 0 && n == std::floor(n); }, "a whole number from 0 up");
  family.counts = true;
  family.link = Likelihood::Link::log;
  family.mean = exponential_mean;
  return family;
}

/// With log y as its `extra`. Where zeros are allowed, theirs is 0.
inline Likelihood positive_likelihood(std::string name, const Vector& y, bool allow_zeros) {
  Likelihood family(std::move(name), y);
  allow_zeros ? family.require([](double v) { return v >= 0; }, "0 or positive")
              : family.require([](double v) { return v > 0; }, "positive");
  for (const Index i : family.observed) family.extra[i] = y[i] > 0 ? std::log(y[i]) : 0;
  family.link = Likelihood::Link::log;
  family.mean = exponential_mean;
  return family;
}

/// For a response in units of its own. s sets the prior of its residual scale, `sigma`, too.
inline void set_scale(Likelihood& family, double s) {
  if (!(s > 0)) fail({"fmala::latent: the response is the same in every row, so it has no scale"});
  family.scale = s;
  if (!family.has_sigma()) return;
  family.hyperparameters[0] = {.name = "sigma", .prior = default_sd_prior(1 / s), .scale = s};
  family.predictable[0].centre = std::log(s);
}

/// With `sigma` as its first hyperparameter.
inline Likelihood measured_likelihood(std::string name, const Vector& y) {
  Likelihood family(std::move(name), y);
  family.link = Likelihood::Link::identity;
  family.mean = [](double eta, double /*extra*/, const Vector& /*theta*/) { return eta; };
  family.set_dispersion({"sigma", {}});
  set_scale(family, Spread(y, family.observed).sd);
  return family;
}

/// What an offset explains is no part of the scale.
[[gnu::cold]] inline void allow_for_offset(Likelihood& family, const Vector& offset) {
  if (family.link != Likelihood::Link::identity) return;
  const double s = Spread(plus_scaled(family.y, -1, offset), family.observed).sd;
  if (!(s > 0))
    fail(
        {"fmala::latent: the response less the offset is the same in every row, so it has no "
         "scale"});
  set_scale(family, s);
}

/// The link of the mean response, which centres the coefficients' prior.
[[gnu::cold]] inline double typical_predictor(const Likelihood& family, const Vector& offset) {
  using Link = Likelihood::Link;
  const double shift = Spread(offset, family.observed).mean,
               mean = Spread(family.y, family.observed).mean;
  if (family.link == Link::unknown) return 0;
  if (family.link == Link::identity) return mean - shift;
  if (family.link == Link::proportion) return std::log(mean / (1 - mean)) - shift;
  double total = 0;
  double out_of = 0;
  for (const Index i : family.observed) {
    total += family.link == Link::of_logs ? family.extra[i] : family.y[i];
    out_of += family.link == Link::log       ? std::exp(offset[i] - shift)
              : family.link != Link::of_logs ? family.extra[i]
              : family.y[i] > 0              ? 1
                                             : 0;
  }
  if (family.link == Link::of_logs) return total / out_of - shift;
  // With no successes at all, or no failures, half of one stands in.
  if (family.link == Link::log) return std::log((total > 0 ? total : 0.5) / out_of) - shift;
  const double chance = out_of > 1 ? std::clamp(total, 0.5, out_of - 0.5) / out_of : 0.5;
  if (family.link == Link::cloglog) return std::log(-std::log1p(-chance)) - shift;
  return (family.link == Link::logit ? std::log(chance / (1 - chance)) : normal_quantile(chance)) -
         shift;
}

/// Gives predictors to the parameters with these names, in place of one value for all the rows.
[[gnu::cold]] inline void predict_parameters(Likelihood& family,
                                             const std::vector<std::string>& names) {
  std::string known;
  for (const Predictable& own : family.predictable) {
    known += (known.empty() ? "; it has " : " and ") + own.name;
    const auto uses = std::count(names.begin(), names.end(), own.name);
    if (uses > 1 || (uses == 0 && own.parameter < 0))
      fail({"fmala::latent: ", own.name, " is given ", uses, " predictors; give it one"});
    if (uses == 0) continue;
    family.predicted.push_back(own);
    family.quadratic = false;
    if (own.parameter >= 0) family.omit(own.parameter);
    if (own.slot == Rows::dispersion && family.constant_needs_theta) family.constant = nullptr;
  }
  for (const std::string& name : names) {
    if (std::none_of(family.predicted.begin(), family.predicted.end(),
                     [&](const Predictable& own) { return own.name == name; }))
      fail({"fmala::latent: the family ", family.name, " has no parameter '", name, "' to predict",
            known});
  }
}

}  // namespace fmala::detail
