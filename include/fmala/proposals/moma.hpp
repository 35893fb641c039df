#pragma once

#include "fmala/linalg/spectral_gaussian.hpp"
#include "fmala/proposals/proposal.hpp"

namespace fmala {

/// The modified Ozaki scheme mOMA, or mUOA when unadjusted:
///   mean - x = T1(Df,h,1) f - (h^2/6) Df f - (h^2/24) lap
///   V = (T1(Df,2h,1) - (h^2/3) Df) Sigma
struct Moma {
  std::optional<double> step_size{};

  static constexpr Derivatives needs = Derivatives::laplacian;
  static constexpr double scaling_exponent = 1.0 / 5;
  static constexpr double optimal_acceptance = 0.704;
  static std::string name() { return "mOMA"; }

  template <class S>
  using Gaussian = SpectralGaussian<S>;

  void build(const auto& at, double h, auto& q) const {
    q.set(at, [h](Eigenvalues df) {
      return SpectralCoefficients{.f = t1(df, h, 1) - h * h / 6 * df,
                                  .lap = Eigenvalues{} - h * h / 24,
                                  .variance = t1(df, 2 * h, 1) - h * h / 3 * df};
    });
  }
};

}  // namespace fmala
