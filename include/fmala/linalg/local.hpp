#pragma once

#include "fmala/core/normal_distribution.hpp"
#include "fmala/linalg/preconditioner.hpp"

namespace fmala {
namespace detail {

struct Workspace {
  explicit Workspace(Index dimension)
      : first(dimension),
        second(dimension),
        scratch{Vector(dimension), Vector(dimension), Vector(dimension)} {}
  Vector first, second;
  Scratch scratch;
};

/// The log density of N(0, variance Sigma) at its mean.
template <class S>
double log_peak(const Preconditioner<S>& sigma, double variance) {
  return (sigma.log_det_precision() -
          static_cast<double>(sigma.dimension()) * (log_two_pi + std::log(variance))) /
         2;
}

inline auto difference(const Vector& a, const Vector& b) {
  return [a = a.data(), b = b.data()](auto at) { return at(a) - at(b); };
}

/// A sink that sets y = x + what it receives.
inline auto offset_from(const Vector& x, Vector& y) {
  return [x = x.data(), y = y.data()](auto at, simd::Pack step) { at.put(y, at(x) + step); };
}

}  // namespace detail

/// What a proposal knows at the point x. Derivatives that it did not ask for are empty.
///
/// A Gaussian family G<S> (IsotropicGaussian, AffineGaussian, SpectralGaussian) is `set` from a
/// Local, and then offers, given the same Local:
///   draw(at, noise, y)    y = mean + S noise
///   log_peak(at)          the log density at the mean; not finite if the covariance is singular
///   distance2(at, y)      |S^-1 (y - mean)|^2
///   scale_variance(c)     multiplies the covariance by c
template <Structure S>
struct Local {
  const Vector& position;
  const Vector& gradient;
  const S& hessian;
  const Vector& laplacian;
  const Preconditioner<S>& sigma;
  detail::Workspace& work;
};

}  // namespace fmala
