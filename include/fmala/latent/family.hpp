#pragma once

#include "fmala/latent/columns.hpp"
#include "fmala/latent/prior.hpp"
#include "fmala/models/taylor.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Some rows, a multiple of 8, and room for their log likelihoods and derivatives in eta.
struct Rows {
  const double *eta, *y, *extra;
  Index size;
  double *value, *slope;              // the first is null if only the slope is wanted
  double *second_derivative, *third;  // null if they are not wanted
};

template <int Order, bool WithValue = true, class Kernel>
[[gnu::noinline, gnu::flatten]] void differentiate_rows(const Kernel& kernel, Rows rows) {
  using T = Taylor<1, Order>;
  for (Index k = 0; k < rows.size; k += simd::lanes) {
    const T term = kernel(T::variable(simd::load(rows.eta + k), 0),
                          T::Datum::variable(simd::load(rows.y + k), 0),
                          T::Datum::variable(simd::load(rows.extra + k), 0));
    if constexpr (WithValue) simd::store(rows.value + k, term.value());
    simd::store(rows.slope + k, term[1]);
    if constexpr (Order == 3) {
      simd::store(rows.second_derivative + k, term[2]);
      simd::store(rows.third + k, term[3]);
    }
  }
}

/// The response, and how it depends on the linear predictor eta and on the family's own
/// hyperparameters theta. A row's log likelihood is `kernel` plus `constant`.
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

  /// `at(theta)` gives a generic lambda of eta, y and `extra`.
  template <class At>
  void set_kernel(At at) {
    kernel = [at](const Vector& theta, const Rows& rows) {
      rows.second_derivative != nullptr ? differentiate_rows<3>(at(theta), rows)
      : rows.value != nullptr           ? differentiate_rows<1>(at(theta), rows)
                              : differentiate_rows<1, /*WithValue=*/false>(at(theta), rows);
    };
  }

  enum class Link { identity, log, logit, probit, unknown };

  std::string name;
  Vector y;
  Vector extra;  // the trials, or something of y that the kernel need not work out each time
  std::vector<Index> observed;
  Link link = Link::unknown;
  double scale = 1;  // of eta, in the default priors
  std::vector<latent::Hyperparameter> hyperparameters;

  std::function<void(const Vector& theta, const Rows& rows)> kernel;
  std::function<double(double y, double extra, const Vector& theta)> constant;
  bool counts = false;     // otherwise all rows have the same constant
  bool quadratic = false;  // y is normal about eta, with the sd theta[0]
  std::function<double(double eta, double extra, const Vector& theta, Rng& rng)> draw;
  std::function<double(double eta, double extra)> mean;
};

inline Likelihood count_likelihood(std::string name, const Vector& y) {
  Likelihood family(std::move(name), y);
  family.require([](double n) { return n >= 0 && n == std::floor(n); }, "a whole number from 0 up");
  family.counts = true;
  family.link = Likelihood::Link::log;
  family.mean = [](double eta, double /*extra*/) { return std::exp(eta); };
  return family;
}

/// For a response in units of its own. s sets the prior of its residual scale, `sigma`, too.
inline void set_scale(Likelihood& family, double s) {
  family.scale = s;
  family.hyperparameters[0] = {.name = "sigma", .prior = default_sd_prior(1 / s), .scale = s};
}

/// With `sigma` as its first hyperparameter.
inline Likelihood measured_likelihood(std::string name, const Vector& y) {
  Likelihood family(std::move(name), y);
  family.link = Likelihood::Link::identity;
  family.mean = [](double eta, double /*extra*/) { return eta; };
  const double s = Spread(y, family.observed).sd;
  if (!(s > 0)) fail({"fmala::latent: the response is the same in every row, so it has no scale"});
  family.hyperparameters.resize(1);
  set_scale(family, s);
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

}  // namespace fmala::detail

namespace fmala::latent {

/// A response and its distribution, from one of the functions in families/ or from `family`. A
/// response that is NaN is missing.
class Family {
 public:
  /// For the library's use.
  Family(detail::Likelihood likelihood) : likelihood_(std::move(likelihood)) {}
  const detail::Likelihood& likelihood() const { return likelihood_; }

 private:
  friend class Model;
  detail::Likelihood likelihood_;
};

/// Your own family. `log_likelihood` is a generic lambda, as in `sum_of_terms`, of (eta, y) or of
/// (eta, y, theta), where theta is a Vector of the hyperparameters.
template <class LogLikelihood>
Family family(const Column& y, LogLikelihood log_likelihood,
              std::vector<Hyperparameter> hyperparameters = {}) {
  detail::Likelihood own("custom", y.values);
  own.hyperparameters = std::move(hyperparameters);
  own.set_kernel([log_likelihood](const Vector& theta) {
    return [&](auto eta, auto response, auto /*extra*/) {
      if constexpr (requires { log_likelihood(eta, response, theta); }) {
        return log_likelihood(eta, response, theta);
      } else {
        return log_likelihood(eta, response);
      }
    };
  });
  return own;
}

}  // namespace fmala::latent
