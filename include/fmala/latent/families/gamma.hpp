#pragma once

#include "fmala/latent/family.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::latent {

/// y > 0 has mean exp(eta), and sd exp(eta) / sqrt(shape).
inline Family gamma(const Column& response) {
  detail::Likelihood family("gamma", response.values);
  family.require([](double y) { return y > 0; }, "positive");
  family.link = detail::Likelihood::Link::log;
  for (const Index i : family.observed) family.extra[i] = std::log(family.y[i]);
  const auto log_prior = [](double shape) { return -1 / std::sqrt(shape) - 1.5 * std::log(shape); };
  family.hyperparameters = {{"shape", {log_prior, "1 / sqrt(shape) is exponential(1)"}}};
  family.set_kernel([](const Vector& theta) {
    return [shape = theta[0]](auto eta, auto /*y*/, auto log_y) {
      return shape * (log_y - eta - expm1(log_y - eta)) - log_y;
    };
  });
  family.constant = [](double /*y*/, double /*log_y*/, const Vector& theta) {
    return lpdf::gamma(1.0, theta[0], theta[0]);
  };
  family.mean = [](double eta, double /*log_y*/) { return std::exp(eta); };
  family.draw = [](double eta, double /*log_y*/, const Vector& theta, Rng& rng) {
    return std::exp(eta) * std::gamma_distribution<double>(theta[0], 1 / theta[0])(rng);
  };
  return family;
}

}  // namespace fmala::latent
