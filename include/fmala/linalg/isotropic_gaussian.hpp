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
    if (diagonal && at.work.mean_only) {
      c_ = coefficients;
      deferred_ = true;
      return;
    }
    set(at, coefficients, at.gradient);
  }

  /// With `direction` in place of the gradient g.
  void set(const Local<S>& at, const IsotropicCoefficients& coefficients, const Vector& direction) {
    c_ = coefficients;
    deferred_ = false;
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

  [[gnu::flatten]] bool advance(const Local<S>& at, Vector& difference, Vector& x) const {
    detail::Leap leap(difference, x);
    const auto twice = [f = 2 * c_.f](const Vector& v) {
      return [f, data = v.data()](auto i) { return f * i(data); };
    };
    if constexpr (diagonal) {
      if (deferred_) {
        at.sigma.colour(at.sigma.scale_by_sd(twice(at.gradient)), leap.sink(), at.work.scratch);
        return leap.stayed_finite();
      }
    }
    at.sigma.colour(twice(whitened_), leap.sink(), at.work.scratch);
    return leap.stayed_finite();
  }

 private:
  static constexpr bool diagonal = std::is_same_v<S, Diagonal>;

  IsotropicCoefficients c_;
  bool deferred_ = false;  // whitened_ was left to `advance`, which needs only one pass for both
  Vector whitened_;        // L^-1 g
};

}  // namespace fmala
