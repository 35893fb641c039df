#pragma once

#include "fmala/linalg/affine_diagonal.hpp"
#include "fmala/linalg/factor/pivoted_lu.hpp"
#include "fmala/linalg/local.hpp"

namespace fmala {

/// A Gaussian whose mean and root covariance are affine in Df. All its algebra goes through
/// A = Q + [df] H, which has the structure of Q and H. With k = [df_f] / [df],
///   y - x = Sigma (([f] - k) g + [lap] t + A L^-T (k L^-1 g + sqrt([variance]) noise)),
/// so Df f is never formed. A is indefinite in light tails; a pivoted LU then takes over.
template <Structure S>
class AffineGaussian {
 public:
  using Geometry = S;

  explicit AffineGaussian(const S& shape)
      : a_(shape), ldlt_(shape), lu_(shape), whitened_(shape.dimension()) {}

  void set(const Local<S>& at, const AffineCoefficients& coefficients) {
    c_ = coefficients;
    at.sigma.whiten(detail::simd::read(at.gradient), whitened_, at.work.scratch);
    if (at.work.mean_only) return;
    definite_ = ldlt_.compute_sum(at.sigma.precision(), c_.df, at.hessian, a_);
    log_det_a_ = definite_ ? ldlt_.log_determinant() : lu_.compute(a_);
  }

  void scale_variance(double factor) { c_.variance *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, c_.variance) + (at.sigma.log_det_precision() - log_det_a_);
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    using namespace detail;
    Workspace& work = at.work;
    at.sigma.colour(combination(k(), whitened_, std::sqrt(c_.variance), noise),
                    simd::write(work.first), work.scratch);
    const auto force = [inner = times(a_, simd::read(work.first), work.scratch),
                        outer = outer_drift(at)](auto i) { return inner(i) + outer(i); };
    at.sigma.solve(force, work.second, offset_from(at.position, y), work.scratch);
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    using namespace detail;
    Workspace& work = at.work;
    const auto force = [step =
                            times(at.sigma.precision(), difference(y, at.position), work.scratch),
                        outer = outer_drift(at)](auto i) { return step(i) - outer(i); };
    solve(force, work.first, work.scratch);
    const auto residual = [inner = at.sigma.uncolour(simd::read(work.first), work.scratch), k = k(),
                           drift = whitened_.data()](auto i) { return inner(i) - k * i(drift); };
    return simd::squared_norm(y.size(), residual) / c_.variance;
  }

  /// With no A to go through, the drift is Sigma ([f] g + [lap] t + [df_f] H Sigma g).
  bool advance(const Local<S>& at, Vector& difference, Vector& x) const {
    using namespace detail;
    Workspace& work = at.work;
    at.sigma.colour(simd::read(whitened_), simd::write(work.first), work.scratch);
    const auto force = [bend = times(at.hessian, simd::read(work.first), work.scratch),
                        by = 2 * c_.df_f,
                        outer = combination(2 * c_.f, at.gradient, 2 * c_.lap, at.laplacian)](
                           auto i) { return by * bend(i) + outer(i); };
    Leap leap(difference, x);
    at.sigma.solve(force, work.second, leap.sink(), work.scratch);
    return leap.stayed_finite();
  }

 private:
  double k() const { return c_.df_f / c_.df; }

  auto outer_drift(const Local<S>& at) const {
    return detail::combination(c_.f - k(), at.gradient, c_.lap, at.laplacian);
  }

  /// out = A^-1 source
  template <class Source>
  void solve(Source source, Vector& out, detail::Scratch& scratch) const {
    using namespace detail::simd;
    if (definite_) {
      ldlt_.forward(source, write(out), scratch);
      const auto scaled = [v = out.data(), by = ldlt_.inverse_pivots().data()](auto i) {
        return i(v) * i(by);
      };
      ldlt_.backward(scaled, write(out), scratch);
    } else {
      copy(out.size(), source, write(out));
      lu_.solve_in_place(out);
    }
  }

  AffineCoefficients c_;
  S a_;
  detail::Ldlt<S> ldlt_;
  detail::PivotedLu<S> lu_;
  bool definite_ = true;
  double log_det_a_ = 0;
  Vector whitened_;  // L^-1 g
};

}  // namespace fmala
