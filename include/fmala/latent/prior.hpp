#pragma once

#include <functional>

#include <optional>
#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::latent {

/// The prior of one parameter. It is cut off where the parameter's own range ends, so a normal
/// prior on an sd is half-normal.
struct Prior {
  std::function<double(double)> log_density;  ///< on the natural scale, up to a constant
  std::string description = "custom";
  double lower = -detail::infinity;
  double upper = detail::infinity;
};

/// A parameter of a family or of a component's precision.
struct Hyperparameter {
  std::string name;
  Prior prior;
  double lower = 0;
  double upper = detail::infinity;
  double scale = 1;  ///< a typical size, where the search for a start begins
};

}  // namespace fmala::latent

namespace fmala::detail {

/// The one prior whose derivatives are known exactly.
struct NormalPrior {
  double mean, sd;
  double operator()(double x) const { return -0.5 * std::pow((x - mean) / sd, 2); }
};

/// A normal prior whose variance has an inverse gamma distribution.
struct StudentPrior {
  double nu, centre, scale;
  double operator()(double x) const {
    return -(nu + 1) / 2 * std::log1p(std::pow((x - centre) / scale, 2) / nu);
  }
};

/// "name(a, b)", once the arguments are found finite, and positive from `first_positive` on.
[[gnu::cold]] inline std::string describe_prior(const char* name,
                                                std::initializer_list<double> arguments,
                                                int first_positive) {
  std::string text;
  bool valid = true;
  for (const double value : arguments) {
    text += (text.empty() ? join({name, "("}) : ", ") + number(value, 4);
    valid = valid && std::isfinite(value) && (first_positive-- > 0 || value > 0);
  }
  if (!valid) {
    fail({"fmala::latent: the prior ", text,
          ") is impossible; its arguments must be finite, and its scales and shapes positive"});
  }
  return text + ')';
}

}  // namespace fmala::detail

// Stan's names and order of arguments.
namespace fmala::latent::prior {

inline Prior normal(double mean, double sd) {
  return {detail::NormalPrior{mean, sd}, detail::describe_prior("normal", {mean, sd}, 1)};
}

inline Prior cauchy(double centre, double scale) {
  return {detail::StudentPrior{1, centre, scale},
          detail::describe_prior("cauchy", {centre, scale}, 1)};
}

inline Prior student_t(double nu, double centre, double scale) {
  const std::string text = detail::describe_prior("student_t", {nu, centre, scale}, 2);
  if (!(nu > 0)) detail::fail({"fmala::latent: the prior ", text, " needs a positive nu"});
  return {detail::StudentPrior{nu, centre, scale}, text};
}

inline Prior exponential(double rate) {
  return {[=](double x) { return -rate * x; }, detail::describe_prior("exponential", {rate}, 0), 0};
}

inline Prior lognormal(double mu, double sigma) {
  return {[=](double x) {
            return detail::NormalPrior{mu, sigma}(std::log(x)) - std::log(x);
          },
          detail::describe_prior("lognormal", {mu, sigma}, 1), 0};
}

inline Prior gamma(double shape, double rate) {
  return {[=](double x) { return (shape - 1) * std::log(x) - rate * x; },
          detail::describe_prior("gamma", {shape, rate}, 0), 0};
}

inline Prior inv_gamma(double shape, double scale) {
  return {[=](double x) { return -(shape + 1) * std::log(x) - scale / x; },
          detail::describe_prior("inv_gamma", {shape, scale}, 0), 0};
}

inline Prior beta(double a, double b) {
  return {[=](double x) { return (a - 1) * std::log(x) + (b - 1) * std::log1p(-x); },
          detail::describe_prior("beta", {a, b}, 0), 0, 1};
}

inline Prior uniform(double lower, double upper) {
  const std::string text = detail::describe_prior("uniform", {lower, upper}, 2);
  if (!(lower < upper))
    detail::fail({"fmala::latent: the prior ", text, " needs its lower bound first"});
  return {[](double /*x*/) { return 0.0; }, text, lower, upper};
}

/// For the correlations of a group.
inline Prior lkj(double eta) {
  return {[=](double x) { return (eta - 1) * std::log1p(-x * x); },
          detail::describe_prior("lkj", {eta}, 0), -1, 1};
}

}  // namespace fmala::latent::prior

namespace fmala::detail {

/// Of a normal, Cauchy or Student's t prior.
inline std::optional<std::pair<double, double>> centre_and_scale(const latent::Prior& prior) {
  if (const auto* const own = prior.log_density.target<NormalPrior>())
    return {{own->mean, own->sd}};
  if (const auto* const own = prior.log_density.target<StudentPrior>())
    return {{own->centre, own->scale}};
  return {};
}

/// A type of its own tells the default from a prior that the user chose.
struct DefaultSdPrior {
  double rate;
  double operator()(double x) const { return -rate * x; }
};

inline latent::Prior default_sd_prior(double rate) {
  latent::Prior prior = latent::prior::exponential(rate);
  prior.log_density = DefaultSdPrior{rate};
  return prior;
}

}  // namespace fmala::detail
