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
  bool mean_only = false;  // inside a trajectory, where a Gaussian is asked only to `advance`
};

/// A sink for twice the drift at x. It takes one inner step of a trajectory: the difference
/// x_(k+1) - x_k grows by that, and x by the difference.
class [[FMALA_WIDTH_TAG]] Leap {
 public:
  Leap(Vector& difference, Vector& x) : difference_(difference.data()), x_(x.data()) {}

  auto sink() {
    return [difference = difference_, x = x_, &residue = residue_](auto at, simd::Pack push) {
      const simd::Pack step = at(difference) + push;
      const simd::Pack moved = at(x) + step;
      at.put(difference, step);
      at.put(x, moved);
      residue += at.inside(moved) * 0.0;
    };
  }

  bool stayed_finite() const { return simd::sum(residue_) == 0; }

 private:
  double* difference_;
  double* x_;
  simd::Pack residue_{};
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
///   advance(at, v, x)     v += 2 (mean - x) and x += v; false if x is then not finite. Optional.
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
