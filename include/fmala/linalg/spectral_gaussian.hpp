#pragma once

#include "fmala/linalg/local.hpp"
#include "fmala/linalg/ozaki.hpp"

namespace fmala {

/// Functions of Df, given by their values at its eigenvalues, in
///   mean - x = [f](Df) f + [lap](Df) lap,    covariance = [variance](Df) Sigma.
struct [[FMALA_WIDTH_TAG]] SpectralCoefficients {
  Eigenvalues f;
  Eigenvalues lap;
  Eigenvalues variance;
};

/// The largest dimension for which an Ozaki scheme will do an eigendecomposition at every step.
inline constexpr Index max_spectral_dimension = 512;

namespace detail {

/// With L^-1 H L^-T = U Lambda U^T, the columns of L^-T U are eigenvectors of Df, and in their
/// coordinates the Gaussian has independent components.
template <class S>
class Eigenbasis {
 public:
  explicit Eigenbasis(Index d) : values_(d), g_(d), t_(d), basis_(d, d) {}

  void set(const Local<S>& at) {
    // Whitening the columns of H, and then those of the transpose, gives L^-1 H L^-T.
    Vector& column = at.work.first;
    basis_ = at.hessian.matrix().template selfadjointView<Eigen::Lower>();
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

}  // namespace detail

/// A Gaussian whose mean and covariance are any functions of Df. O(d) if the Hessian and the
/// preconditioner are diagonal, and otherwise one dense eigendecomposition.
template <Structure S>
class SpectralGaussian {
 public:
  using Geometry = std::conditional_t<std::is_same_v<S, Diagonal>, Diagonal, Dense>;

  static void check_dimension(Index d) {
    if (!std::is_same_v<S, Diagonal> && d > max_spectral_dimension) {
      detail::fail(
          {"fmala: the Ozaki schemes (Moma, Boma, Gboma) need an eigendecomposition at every step "
           "unless the Hessian and preconditioner are diagonal, and the dimension ",
           d, " is above their limit of ", max_spectral_dimension,
           "; use Fmala (fMALA), which exploits banded and sparse structure"});
    }
  }

  explicit SpectralGaussian(const Geometry& shape)
      : basis_(shape.dimension()), drift_(shape.dimension()), sd_(shape.dimension()) {}

  /// `coefficients` maps Eigenvalues of Df to SpectralCoefficients.
  template <class Function>
  void set(const Local<Geometry>& at, Function coefficients) {
    basis_.set(at);
    at.work.mean_only ? set_moments<false>(at, coefficients) : set_moments<true>(at, coefficients);
    scale_ = 1;
  }

  void scale_variance(double factor) { scale_ *= factor; }

  double log_peak(const Local<Geometry>& at) const {
    return detail::log_peak(at.sigma, scale_) - log_det_ / 2;
  }

  void draw(const Local<Geometry>& at, const Vector& noise, Vector& y) const {
    const auto step = [drift = drift_.data(), sd = sd_.data(), z = noise.data(),
                       s = std::sqrt(scale_)](auto i) { return i(drift) + s * i(sd) * i(z); };
    basis_.move(at, step, detail::offset_from(at.position, y));
  }

  double distance2(const Local<Geometry>& at, const Vector& y) const {
    const auto residual = [step = basis_.step_to(at, y), drift = drift_.data(),
                           sd = sd_.data()](auto i) { return (step(i) - i(drift)) / i(sd, 1); };
    return detail::simd::squared_norm(y.size(), residual) / scale_;
  }

  bool advance(const Local<Geometry>& at, Vector& difference, Vector& x) const {
    detail::Leap leap(difference, x);
    basis_.move(
        at, [drift = drift_.data()](auto i) { return 2.0 * i(drift); }, leap.sink());
    return leap.stayed_finite();
  }

 private:
  template <bool WithVariance, class Function>
  [[gnu::flatten]] void set_moments(const Local<Geometry>& at, Function coefficients) {
    const auto values = basis_.values(at);
    const auto f = basis_.f(at);
    const auto lap = basis_.lap(at);
    detail::simd::LogProduct determinant;
    detail::simd::for_packs(sd_.size(), [&](auto i) {
      const SpectralCoefficients c = coefficients(values(i));
      i.put(drift_.data(), c.f * f(i) + c.lap * lap(i));
      if constexpr (!WithVariance) return;
      i.put(sd_.data(), detail::simd::sqrt(c.variance));
      determinant.multiply(i.inside(c.variance, 1));
    });
    log_det_ = determinant.value();
  }

  detail::Eigenbasis<Geometry> basis_;
  Vector drift_, sd_;  // in the eigenbasis
  double log_det_ = 0;
  double scale_ = 1;
};

}  // namespace fmala
