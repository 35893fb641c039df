#pragma once

#include "fmala/linalg/ozaki.hpp"
#include "fmala/linalg/spectral/eigen_gaussian.hpp"
#include "fmala/linalg/spectral/rational_gaussian.hpp"

namespace fmala {

/// The largest dimension for which an Ozaki scheme will do an eigendecomposition at every step.
inline constexpr Index max_spectral_dimension = 512;

/// A Gaussian whose mean and covariance are any smooth functions of Df. On a band it takes O(d),
/// and on a sparse matrix a few factorisations. The smallest models are quicker by eigenvectors,
/// which also serve those up to max_spectral_dimension wherever the spectrum is too wide.
template <Structure S>
class [[FMALA_WIDTH_TAG]] SpectralGaussian {
 public:
  using Geometry = S;

  static void check_dimension(Index /*d*/) {}

  explicit SpectralGaussian(const S& shape) {
    if (shape.dimension() > 12) rational_.emplace(shape);
  }

  /// `coefficients` maps Eigenvalues of Df to SpectralCoefficients.
  template <class Function>
  void set(const Local<S>& at, Function coefficients) {
    by_eigenvectors_ = !(rational_ && rational_->set(at, coefficients)) &&
                       at.position.size() <= max_spectral_dimension;
    if (!by_eigenvectors_) return;
    if (!eigen_) eigen_.emplace(at.hessian);
    eigen_->set(at, coefficients);
  }

  void scale_variance(double factor) {
    by_eigenvectors_ ? eigen_->scale_variance(factor) : rational_->scale_variance(factor);
  }
  double log_peak(const Local<S>& at) const {
    return by_eigenvectors_ ? eigen_->log_peak(at) : rational_->log_peak(at);
  }
  void draw(const Local<S>& at, const Vector& noise, Vector& y) const {
    by_eigenvectors_ ? eigen_->draw(at, noise, y) : rational_->draw(at, noise, y);
  }
  double distance2(const Local<S>& at, const Vector& y) const {
    return by_eigenvectors_ ? eigen_->distance2(at, y) : rational_->distance2(at, y);
  }
  bool advance(const Local<S>& at, Vector& difference, Vector& x) const {
    return by_eigenvectors_ ? eigen_->advance(at, difference, x)
                            : rational_->advance(at, difference, x);
  }

 private:
  std::optional<detail::RationalGaussian<S>> rational_;
  std::optional<detail::EigenGaussian<S>> eigen_;
  bool by_eigenvectors_ = false;
};

/// A diagonal Df is its own decomposition, and a dense one has no cheaper way.
template <Structure S>
requires std::same_as<S, Diagonal> || std::same_as<S, Dense>
class SpectralGaussian<S> : public detail::EigenGaussian<S> {
 public:
  using Geometry = S;
  using detail::EigenGaussian<S>::EigenGaussian;

  static void check_dimension(Index d) {
    if (std::is_same_v<S, Dense> && d > max_spectral_dimension) {
      detail::fail(
          {"fmala: with a dense Hessian or preconditioner, the Ozaki schemes (Moma, Boma, Gboma) "
           "need an "
           "eigendecomposition at every step, and the dimension ",
           d, " is above their limit of ", max_spectral_dimension,
           "; use Fmala (fMALA), or a banded or sparse structure"});
    }
  }
};

}  // namespace fmala
