#pragma once

#include <fmala/fmala.hpp>

// Logistic regression:  y_i ~ Bernoulli(logistic(z_i . beta)),   beta_k ~ N(0, 10^2).
namespace regression {

inline auto terms(const fmala::Matrix& design, const fmala::Vector& outcomes) {
  return fmala::sum_of_terms<fmala::Dense>(
      design.cols(), fmala::sites([](auto beta) { return -square(beta) / 200; }),
      fmala::rows(
          design, [](auto eta, auto y) { return fmala::lpdf::bernoulli_logit(y, eta); }, outcomes));
}

/// A target may name its coordinates.
struct Model : decltype(terms({}, {})) {
  std::vector<std::string> names() const {
    return fmala::Parameters().real("beta", dimension()).names();
  }
};

inline Model model(const fmala::Matrix& design, const fmala::Vector& outcomes) {
  return {terms(design, outcomes)};
}

}  // namespace regression
