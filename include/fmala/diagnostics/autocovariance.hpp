#pragma once

#include <bit>
#include <complex>
#include <numbers>
#include <vector>

#include "fmala/core/vector_ops.hpp"

namespace fmala {
namespace detail {

/// In place, for a length that is a power of two. Eigen's FFT would add a tenth to the time that
/// every program takes to compile.
inline void fourier_transform(std::vector<std::complex<double>>& x) {
  const std::size_t n = x.size();
  for (std::size_t i = 1, reversed = 0; i < n; ++i) {
    for (std::size_t bit = n / 2; ((reversed ^= bit) & bit) == 0;) bit /= 2;
    if (i < reversed) std::swap(x[i], x[reversed]);
  }
  for (std::size_t half = 1; half < n; half *= 2) {
    for (std::size_t k = 0; k < half; ++k) {
      const auto twiddle =
          std::polar(1.0, -std::numbers::pi * static_cast<double>(k) / static_cast<double>(half));
      for (std::size_t i = k; i < n; i += 2 * half) {
        const std::complex<double> turned = twiddle * x[i + half];
        x[i + half] = x[i] - turned;
        x[i] += turned;
      }
    }
  }
}

/// Autocovariances averaged over the columns of a matrix, with divisor n. A chain that mixes
/// needs only the first few, which are computed directly as they are asked for.
class Autocovariance {
 public:
  explicit Autocovariance(Matrix draws) : centred_(std::move(draws)) {
    for (Index k = 0; k < centred_.cols(); ++k) {
      const double centre = mean(column(centred_, k));
      for (Index i = 0; i < centred_.rows(); ++i) centred_(i, k) -= centre;
    }
  }

  double operator()(Index lag) {
    if (lag >= direct_lags) {
      if (all_.empty()) transform();
      return all_[lag];
    }
    const Index n = centred_.rows() - lag;
    double total = 0;
    for (Index k = 0; k < centred_.cols(); ++k)
      total += dot(column(centred_, k).first(n), column(centred_, k).last(n));
    return total / static_cast<double>(centred_.size());
  }

 private:
  static constexpr Index direct_lags = 400;

  void transform() {
    const auto padded =
        static_cast<Index>(std::bit_ceil(2 * static_cast<std::size_t>(centred_.rows())));
    std::vector<std::complex<double>> power(padded);
    for (Index k = 0; k < centred_.cols(); ++k) {
      std::vector<std::complex<double>> spectrum(padded);
      std::copy_n(&centred_(0, k), centred_.rows(), spectrum.begin());
      fourier_transform(spectrum);
      for (Index j = 0; j < padded; ++j) power[j] += std::norm(spectrum[j]);
    }
    fourier_transform(power);  // real and even, so this is the inverse too
    all_.resize(centred_.rows());
    for (Index j = 0; j < centred_.rows(); ++j)
      all_[j] = power[j].real() / static_cast<double>(padded * centred_.size());
  }

  Matrix centred_;
  std::vector<double> all_;
};

}  // namespace detail

/// The autocorrelation at lags 0 to `max_lag`, averaged over chains: one column per chain.
inline Vector autocorrelation(const Matrix& draws, Index max_lag) {
  Vector rho = detail::filled(std::max<Index>(max_lag + 1, 0), detail::not_a_number);
  if (draws.size() == 0) return rho;
  detail::Autocovariance covariance(draws);
  const double variance = covariance(0);
  for (Index lag = 0; lag < std::min(rho.size(), draws.rows()); ++lag)
    rho[lag] = covariance(lag) / variance;
  return rho;
}

}  // namespace fmala
