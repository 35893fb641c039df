#pragma once

#include "fmala/linalg/local.hpp"

namespace fmala {

/// The coefficients of N(x + f Sigma g, variance Sigma).
struct IsotropicCoefficients {
  double f = 0;
  double variance = 0;
};

/// A Gaussian whose covariance is a multiple of Sigma.
template <Structure S>
class IsotropicGaussian {
 public:
  using Geometry = S;

  explicit IsotropicGaussian(const S& shape) : whitened_(detail::filled(shape.dimension())) {}

  void set(const Local<S>& at, const IsotropicCoefficients& coefficients) {
    set(at, coefficients, at.gradient);
  }

  /// With `direction` in place of the gradient g.
  void set(const Local<S>& at, const IsotropicCoefficients& coefficients, const Vector& direction) {
    c_ = coefficients;
    if (c_.f != 0) {
      at.sigma.whiten(detail::simd::read(direction), whitened_, at.work.scratch);
    } else {
      detail::fill(whitened_, 0);
    }
  }

  void scale_variance(double factor) { c_.variance *= factor; }

  double log_peak(const Local<S>& at) const { return detail::log_peak(at.sigma, c_.variance); }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    at.sigma.colour(detail::combination(c_.f, whitened_, std::sqrt(c_.variance), noise),
                    detail::offset_from(at.position, y), at.work.scratch);
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    const auto step = at.sigma.uncolour(detail::difference(y, at.position), at.work.scratch);
    const auto residual = [step, f = c_.f, drift = whitened_.data()](auto i) {
      return step(i) - f * i(drift);
    };
    return detail::simd::squared_norm(y.size(), residual) / c_.variance;
  }

 private:
  IsotropicCoefficients c_;
  Vector whitened_;  // L^-1 g
};

}  // namespace fmala
