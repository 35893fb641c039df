#pragma once

#include "fmala/linalg/affine_gaussian.hpp"
#include "fmala/proposals/proposal.hpp"

namespace fmala {

/// Fast MALA, or fULA when unadjusted:
///   mean - x = (h/2) f - (h^2/24) (Df f + lap)
///   V = S S^T,   S = sqrt(h) (I + (h/12) Df) Sigma^(1/2)
struct Fmala {
  std::optional<double> step_size{};

  static constexpr Derivatives needs = Derivatives::laplacian;
  static constexpr double scaling_exponent = 1.0 / 5;
  static constexpr double optimal_acceptance = 0.704;
  static std::string name() { return "fMALA"; }

  template <class S>
  using Gaussian = AffineGaussian<S>;

  void build(const auto& at, double h, auto& q) const {
    q.set(at, {.f = h / 2, .df_f = -h * h / 24, .lap = -h * h / 24, .variance = h, .df = h / 12});
  }
};

}  // namespace fmala
