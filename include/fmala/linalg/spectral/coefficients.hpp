#pragma once

#include "fmala/core/pack.hpp"

namespace fmala {

/// Several eigenvalues at once, as a SpectralGaussian hands them to a proposal. They support the
/// arithmetic operators, t1, t2 and t3.
using Eigenvalues = detail::simd::Pack;

/// Functions of Df, given by their values at its eigenvalues, in
///   mean - x = [f](Df) f + [lap](Df) lap,    covariance = [variance](Df) Sigma.
struct [[FMALA_WIDTH_TAG]] SpectralCoefficients {
  Eigenvalues f;
  Eigenvalues lap;
  Eigenvalues variance;
};

}  // namespace fmala
