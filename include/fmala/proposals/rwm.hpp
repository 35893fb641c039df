#pragma once

#include "fmala/linalg/isotropic_gaussian.hpp"
#include "fmala/proposals/proposal.hpp"

namespace fmala {

/// Random walk Metropolis:   mean - x = 0,   V = h Sigma.
struct Rwm {
  std::optional<double> step_size{};

  static constexpr Derivatives needs = Derivatives::none;
  static constexpr double scaling_exponent = 1;
  static constexpr double optimal_acceptance = 0.234;
  static std::string name() { return "RWM"; }

  template <class S>
  using Gaussian = IsotropicGaussian<S>;

  void build(const auto& at, double h, auto& q) const { q.set(at, {.f = 0, .variance = h}); }
};

}  // namespace fmala
