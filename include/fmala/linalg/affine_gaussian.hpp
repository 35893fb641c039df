#pragma once

#include "fmala/linalg/affine_diagonal.hpp"
#include "fmala/linalg/factor/pivoted_lu.hpp"
#include "fmala/linalg/local.hpp"

namespace fmala {

/// A Gaussian whose mean and root covariance are affine in Df. Its algebra goes through
/// A = Q + [df] H, which has the structure of Q and H. With k = [df_f] / [df],
///   u = L^-T (k L^-1 g + sqrt([variance]) noise),    y - x = u + Sigma (([f] - k) g + [lap] t +
///   [df] H u),
/// so Df f is never formed, and only the density needs A. A is indefinite in light tails; a pivoted
/// LU then takes over.
template <Structure S>
class AffineGaussian {
 public:
  using Geometry = S;

  explicit AffineGaussian(const S& shape)
      : ldlt_(shape), lu_(shape), whitened_(shape.dimension()) {}

  void set(const Local<S>& at, const AffineCoefficients& coefficients) {
    c_ = coefficients;
    at.sigma.whiten(detail::simd::read(at.gradient), whitened_, at.work.scratch);
    if (at.work.mean_only) return;
    const detail::Sum<S> a{at.sigma.precision(), c_.df, at.hessian};
    definite_ = ldlt_.compute(a);
    log_det_a_ = definite_ ? ldlt_.log_determinant() : lu_.compute(a);
  }

  void scale_variance(double factor) { c_.variance *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, c_.variance) + (at.sigma.log_det_precision() - log_det_a_);
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    using namespace detail;
    Workspace& work = at.work;
    const auto white = combination(k(), whitened_, std::sqrt(c_.variance), noise);
    const auto force = [&](auto u) {
      return [hessian_product = times(at.hessian, u, work.scratch), by = c_.df,
              outer = outer_drift(at)](auto i) { return by * hessian_product(i) + outer(i); };
    };
    const auto sink = [&](auto u) {
      return
          [u, put = offset_from(at.position, y)](auto i, simd::Pack step) { put(i, u(i) + step); };
    };
    at.sigma.colour_and_solve(white, force, sink, work.first, work.second, work.scratch);
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    using namespace detail;
    Workspace& work = at.work;
    const auto force = [step =
                            times(at.sigma.precision(), difference(y, at.position), work.scratch),
                        outer = outer_drift(at)](auto i) { return step(i) - outer(i); };
    const auto drift = [k = k(), whitened = whitened_.data()](auto i) { return k * i(whitened); };
    if (definite_) {
      ldlt_.forward(force, simd::write(work.first), work.scratch);
      const auto scaled = [v = work.first.data(), by = ldlt_.inverse_pivots().data()](auto i) {
        return i(v) * i(by);
      };
      if constexpr (std::is_same_v<S, Banded<1>>) {
        simd::Pack squares{};
        const auto measure = [&squares, drift](auto i, simd::Pack white) {
          const simd::Pack residual = i.inside(white - drift(i));
          squares += residual * residual;
        };
        ldlt_.backward(scaled, at.sigma.uncolour_downwards(measure), work.scratch);
        return simd::sum(squares) / c_.variance;
      } else {
        ldlt_.backward(scaled, simd::write(work.first), work.scratch);
      }
    } else {
      simd::copy(y.size(), force, simd::write(work.first));
      lu_.solve_in_place(work.first);
    }
    const auto residual = [white = at.sigma.uncolour(simd::read(work.first), work.scratch),
                           drift](auto i) { return white(i) - drift(i); };
    return simd::squared_norm(y.size(), residual) / c_.variance;
  }

  /// The drift is Sigma ([f] g + [lap] t + [df_f] H Sigma g).
  bool advance(const Local<S>& at, Vector& difference, Vector& x) const {
    using namespace detail;
    Workspace& work = at.work;
    at.sigma.colour(simd::read(whitened_), simd::write(work.first), work.scratch);
    const auto force = [hessian_product = times(at.hessian, simd::read(work.first), work.scratch),
                        by = 2 * c_.df_f,
                        outer = combination(2 * c_.f, at.gradient, 2 * c_.lap, at.laplacian)](
                           auto i) { return by * hessian_product(i) + outer(i); };
    Leap leap(difference, x);
    at.sigma.solve(force, work.second, leap.sink(), work.scratch);
    return leap.stayed_finite();
  }

 private:
  double k() const { return c_.df_f / c_.df; }

  auto outer_drift(const Local<S>& at) const {
    return detail::combination(c_.f - k(), at.gradient, c_.lap, at.laplacian);
  }

  AffineCoefficients c_;

  detail::Ldlt<S> ldlt_;
  detail::PivotedLu<S> lu_;
  bool definite_ = true;
  double log_det_a_ = 0;
  Vector whitened_;  // L^-1 g
};

}  // namespace fmala
