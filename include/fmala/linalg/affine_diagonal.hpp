#pragma once

#include "fmala/linalg/affine_coefficients.hpp"
#include "fmala/linalg/local.hpp"

namespace fmala {

template <Structure S>
class AffineGaussian;

/// With diagonal matrices each coordinate is on its own. Working out its mean and sd again in every
/// pass costs less than storing them.
template <Structure S>
requires std::same_as<S, Diagonal>
class AffineGaussian<S> {
 public:
  using Geometry = S;

  explicit AffineGaussian(const S& /*shape*/) {}

  [[gnu::flatten]] void set(const Local<S>& at, const AffineCoefficients& coefficients) {
    c_ = coefficients;
    if (at.work.mean_only) return;
    detail::simd::LogProduct determinant;
    detail::simd::for_packs(at.position.size(), [&, moments = moments_at(at)](auto i) {
      determinant.multiply(detail::simd::abs(moments(i).stretch));
    });
    log_stretch_ = determinant.value();
  }

  void scale_variance(double factor) { c_.variance *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, c_.variance) - log_stretch_;
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    const auto step = [moments = moments_at(at), z = noise.data(),
                       s = std::sqrt(c_.variance)](auto i) {
      const Moments m = moments(i);
      return m.drift + s * m.sd * m.stretch * i(z);
    };
    detail::simd::copy(y.size(), step, detail::offset_from(at.position, y));
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    const auto residual = [moments = moments_at(at),
                           step = detail::difference(y, at.position)](auto i) {
      const Moments m = moments(i);
      return (step(i) - m.drift) / (m.sd * m.stretch);
    };
    return detail::simd::squared_norm(y.size(), residual) / c_.variance;
  }

  [[gnu::flatten]] bool advance(const Local<S>& at, Vector& difference, Vector& x) const {
    detail::Leap leap(difference, x);
    detail::simd::copy(
        x.size(), [moments = moments_at(at)](auto i) { return 2.0 * moments(i).drift; },
        leap.sink());
    return leap.stayed_finite();
  }

 private:
  struct [[FMALA_WIDTH_TAG]] Moments {
    detail::simd::Pack drift, sd, stretch;  // mean - x, Sigma^(1/2) and 1 + [df] Df
  };

  auto moments_at(const Local<S>& at) const {
    return [c = c_, root = at.sigma.scale_by_sd([](auto /*i*/) { return 1.0; }),
            g = at.gradient.data(), h = at.hessian.values().data(),
            t = at.laplacian.data()](auto i) {
      const detail::simd::Pack sd = root(i);
      const detail::simd::Pack df = sd * sd * i(h);
      return Moments{sd * sd * ((c.f + c.df_f * df) * i(g) + c.lap * i(t)), sd, 1.0 + c.df * df};
    };
  }

  AffineCoefficients c_;
  double log_stretch_ = 0;
};

}  // namespace fmala
