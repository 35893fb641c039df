#pragma once

#include "fmala/linalg/spectral_gaussian.hpp"
#include "fmala/proposals/proposal.hpp"
#include "fmala/theory/gboma_parameters.hpp"

namespace fmala {

/// The generalised boosted Ozaki scheme gbOMA, or gbUOA when unadjusted:
///   mean - x = T1(Df,h,a1) f + (a1/2 + 1/6) T2(Df,h,a2) f - T3(Df,h,a3) lap / 3
///   V = (T1(Df,2h,a4) + (a4/2 - 1/6) T2(Df,2h,a5)) Sigma
struct Gboma {
  std::optional<double> step_size{};
  theory::GbomaParameters a = theory::boma_parameters;

  /// The parameters whose leading error vanishes on every Gaussian.
  static Gboma gaussian_exact(std::optional<double> h = {}) {
    return {h, theory::gaussian_exact_parameters};
  }

  static constexpr Derivatives needs = Derivatives::laplacian;
  static constexpr double scaling_exponent = 1.0 / 5;
  static constexpr double optimal_acceptance = 0.704;
  std::string name() const {
    return a == theory::boma_parameters ? "bOMA" : "gbOMA" + detail::list_parameters(a);
  }

  /// A kernel calls this when it is constructed.
  void validate() const { detail::require_assumption_1(a); }

  template <class S>
  using Gaussian = SpectralGaussian<S>;

  void build(const auto& at, double h, auto& q) const {
    q.set(at, [h, p = a](Eigenvalues df) {
      const auto [a1, a2, a3, a4, a5] = p;
      return SpectralCoefficients{
          .f = t1(df, h, a1) + (a1 / 2 + 1.0 / 6) * t2(df, h, a2),
          .lap = t3(df, h, a3) * (-1.0 / 3),
          .variance = t1(df, 2 * h, a4) + (a4 / 2 - 1.0 / 6) * t2(df, 2 * h, a5)};
    });
  }
};

}  // namespace fmala
