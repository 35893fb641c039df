#pragma once

#include "fmala/linalg/isotropic_gaussian.hpp"
#include "fmala/proposals/proposal.hpp"

namespace fmala {

/// MALA, or ULA when unadjusted:   mean - x = (h/2) f,   V = h Sigma.
struct Mala {
  std::optional<double> step_size{};

  static constexpr Derivatives needs = Derivatives::gradient;
  static constexpr double scaling_exponent = 1.0 / 3;
  static constexpr double optimal_acceptance = 0.574;
  static std::string name() { return "MALA"; }

  template <class S>
  using Gaussian = IsotropicGaussian<S>;

  void build(const auto& at, double h, auto& q) const { q.set(at, {.f = h / 2, .variance = h}); }
};

}  // namespace fmala
