#pragma once

#include <Eigen/Eigenvalues>

#include "fmala/linalg/local.hpp"
#include "fmala/linalg/spectral/coefficients.hpp"

namespace fmala::detail {

/// With L^-1 H L^-T = U Lambda U^T, the columns of L^-T U are eigenvectors of Df, and in their
/// coordinates the Gaussian has independent components.
template <class S>
class Eigenbasis {
 public:
  explicit Eigenbasis(Index d) : values_(d), g_(d), t_(d), basis_(d, d) {}

  void set(const Local<S>& at) {
    // Whitening the columns of H, and then those of the transpose, gives L^-1 H L^-T.
    Vector& column = at.work.first;
    std::fill_n(basis_.data(), basis_.size(), 0.0);
    at.hessian.for_each_entry([&](Index i, Index j, Index slot) {
      basis_(i, j) = basis_(j, i) = at.hessian.values()[slot];
    });
    for (int pass = 0; pass < 2; ++pass) {
      for (Index j = 0; j < column.size(); ++j) {
        at.sigma.whiten([from = basis_.col(j).data()](auto i) { return i(from); }, column,
                        at.work.scratch);
        basis_.col(j) = column;
      }
      basis_.transposeInPlace();
    }
    if (!all_finite(all(basis_)) || solver_.compute(basis_).info() != Eigen::Success) {
      fill(values_, not_a_number);
      return;
    }
    values_ = solver_.eigenvalues();
    basis_ = solver_.eigenvectors();
    at.sigma.whiten(simd::read(at.gradient), column, at.work.scratch);
    g_.noalias() = basis_.transpose() * column;
    at.sigma.whiten(simd::read(at.laplacian), column, at.work.scratch);
    t_.noalias() = basis_.transpose() * column;
  }

  auto values(const Local<S>& /*at*/) const { return simd::read(values_); }
  auto f(const Local<S>& /*at*/) const { return simd::read(g_); }
  auto lap(const Local<S>& /*at*/) const { return simd::read(t_); }

  template <class Source, class Sink>
  void move(const Local<S>& at, Source step, Sink sink) const {
    simd::copy(at.position.size(), step, simd::write(at.work.first));
    at.work.second.noalias() = basis_ * at.work.first;
    at.sigma.colour(simd::read(at.work.second), sink, at.work.scratch);
  }

  auto step_to(const Local<S>& at, const Vector& y) const {
    simd::copy(y.size(), at.sigma.uncolour(difference(y, at.position), at.work.scratch),
               simd::write(at.work.first));
    at.work.second.noalias() = basis_.transpose() * at.work.first;
    return simd::read(at.work.second);
  }

 private:
  Vector values_, g_, t_;
  MatrixFor<S> basis_;
  Eigen::SelfAdjointEigenSolver<MatrixFor<S>> solver_;
};

/// A diagonal Df needs no decomposition: the eigenvectors are the scaled axes.
template <std::same_as<Diagonal> S>
class Eigenbasis<S> {
 public:
  explicit Eigenbasis(Index /*d*/) {}
  void set(const Local<S>& /*at*/) {}

  auto values(const Local<S>& at) const {
    return at.sigma.scale_by_sd(at.sigma.scale_by_sd(simd::read(at.hessian.values())));
  }
  auto f(const Local<S>& at) const { return at.sigma.scale_by_sd(simd::read(at.gradient)); }
  auto lap(const Local<S>& at) const { return at.sigma.scale_by_sd(simd::read(at.laplacian)); }

  template <class Source, class Sink>
  void move(const Local<S>& at, Source step, Sink sink) const {
    at.sigma.colour(step, sink, at.work.scratch);
  }

  auto step_to(const Local<S>& at, const Vector& y) const {
    return at.sigma.uncolour(difference(y, at.position), at.work.scratch);
  }
};

/// A SpectralGaussian by the eigenvectors of Df.
template <class S>
class EigenGaussian {
 public:
  explicit EigenGaussian(const S& shape)
      : basis_(shape.dimension()), drift_(shape.dimension()), sd_(shape.dimension()) {}

  /// `coefficients` maps Eigenvalues of Df to SpectralCoefficients.
  template <class Function>
  void set(const Local<S>& at, Function coefficients) {
    basis_.set(at);
    at.work.mean_only ? set_moments<false>(at, coefficients) : set_moments<true>(at, coefficients);
    scale_ = 1;
  }

  void scale_variance(double factor) { scale_ *= factor; }

  double log_peak(const Local<S>& at) const {
    return detail::log_peak(at.sigma, scale_) - log_det_ / 2;
  }

  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    const auto step = [drift = drift_.data(), sd = sd_.data(), z = noise.data(),
                       s = std::sqrt(scale_)](auto i) { return i(drift) + s * i(sd) * i(z); };
    basis_.move(at, step, offset_from(at.position, y));
  }

  double distance2(const Local<S>& at, const Vector& y) const {
    const auto residual = [step = basis_.step_to(at, y), drift = drift_.data(),
                           sd = sd_.data()](auto i) { return (step(i) - i(drift)) / i(sd, 1); };
    return simd::squared_norm(y.size(), residual) / scale_;
  }

  bool advance(const Local<S>& at, Vector& difference, Vector& x) const {
    Leap leap(difference, x);
    basis_.move(
        at, [drift = drift_.data()](auto i) { return 2.0 * i(drift); }, leap.sink());
    return leap.stayed_finite();
  }

 private:
  template <bool WithVariance, class Function>
  [[gnu::flatten]] void set_moments(const Local<S>& at, Function coefficients) {
    const auto values = basis_.values(at);
    const auto f = basis_.f(at);
    const auto lap = basis_.lap(at);
    simd::LogProduct determinant;
    simd::for_packs(sd_.size(), [&](auto i) {
      const SpectralCoefficients c = coefficients(values(i));
      i.put(drift_.data(), c.f * f(i) + c.lap * lap(i));
      if constexpr (!WithVariance) return;
      i.put(sd_.data(), simd::sqrt(c.variance));
      determinant.multiply(i.inside(c.variance, 1));
    });
    log_det_ = determinant.value();
  }

  Eigenbasis<S> basis_;
  Vector drift_, sd_;  // in the eigenbasis
  double log_det_ = 0;
  double scale_ = 1;
};

}  // namespace fmala::detail
