#pragma once

#include "fmala/linalg/local.hpp"
#include "fmala/linalg/spectral/coefficients.hpp"
#include "fmala/linalg/spectral/matrix_functions.hpp"

namespace fmala::detail {

/// A SpectralGaussian by partial fractions. The draw and the density share one drift, so they
/// describe the same Gaussian however long that is.
template <class S>
class [[FMALA_WIDTH_TAG]] RationalGaussian {
  enum Part : std::size_t { f, lap, sd, inverse_sd, log_variance, parts };

 public:
  explicit RationalGaussian(const S& shape) : functions_(shape), drift_(shape.dimension()) {}

  /// False if the spectrum is too wide. Everything is then NaN.
  template <class Function>
  bool set(const Local<S>& at, Function coefficients) {
    const auto values = [&](Eigenvalues df) {
      const SpectralCoefficients c = coefficients(df);
      const simd::Pack root = simd::sqrt(c.variance);
      return std::array{c.f, c.lap, root, 1.0 / root, simd::log(c.variance)};
    };
    // The variance where the target is flat is the step size, whose inverse is the scale of Df.
    const double h = coefficients(Eigenvalues{}).variance[0];
    const bool whole = !at.work.mean_only;
    scale_ = 1;
    log_det_ = not_a_number;
    // Errors are relative to the largest sd, so the smallest must not be far below it.
    if (!functions_.fit(at.sigma.precision(), at.hessian, values, h > 0 && h < infinity ? 1 / h : 1,
                        whole ? parts : sd) ||
        (whole && functions_.fractions().range(sd) > 1e5)) {
      fill(drift_, not_a_number);
      return false;
    }
    at.sigma.solve(combination(constant(f), at.gradient, constant(lap), at.laplacian),
                   at.work.first, simd::write(drift_), at.work.scratch);
    functions_.add_poles(at.sigma.precision(), at.hessian, {f, at.gradient}, {{lap, at.laplacian}},
                         drift_, whole ? &log_det_ : nullptr);
    if (!all_finite(drift_)) log_det_ = not_a_number;
    return true;
  }

  void scale_variance(double factor) { scale_ *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, scale_) - log_det_ / 2;
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    if (std::isnan(log_det_)) return fill(y, not_a_number);
    at.sigma.colour(simd::read(noise), simd::write(at.work.first), at.work.scratch);
    apply(at, sd, at.work.first);
    simd::copy(y.size(), combination(1, drift_, std::sqrt(scale_), at.work.first),
               offset_from(at.position, y));
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    if (std::isnan(log_det_)) return not_a_number;
    Vector& residual = at.work.first;
    combine(1, y, -1, at.position, residual);
    add_scaled(residual, -1, drift_);
    apply(at, inverse_sd, residual);
    return simd::squared_norm(y.size(), at.sigma.uncolour(simd::read(residual), at.work.scratch)) /
           scale_;
  }

  bool advance(const Local<S>& /*at*/, Vector& difference, Vector& x) const {
    add_scaled(difference, 2, drift_);
    add_scaled(x, 1, difference);
    return all_finite(x);
  }

 private:
  double constant(Part part) const { return functions_.fractions().constant(part); }

  /// v = part(Df) v
  void apply(const Local<S>& at, Part part, Vector& v) const {
    multiply(at.sigma.precision(), v, at.work.second);
    scale(v, constant(part));
    functions_.add_poles(at.sigma.precision(), at.hessian, {part, at.work.second}, {}, v);
  }

  mutable MatrixFunctions<S, parts> functions_;  // with the buffers of its solves
  Vector drift_;
  double log_det_ = 0;
  double scale_ = 1;
};

}  // namespace fmala::detail
