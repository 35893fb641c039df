#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <numbers>
#include <vector>

#include "fmala/core/pack.hpp"

namespace fmala::detail {

/// Approximates N functions on an interval by  constant + Re sum_j weight_j / (pole_j - x),  with
/// poles in the upper half plane that they share. docs/methods/methods.md derives it.
///
/// Each is interpolated at n Chebyshev points in u = 1 / (sigma - x), with sigma above the
/// interval, which spends few points on a long negative tail. Dividing by 1 + T_n / 1e13 changes
/// nothing that matters, and gives it n poles on an ellipse.
template <std::size_t N>
class PartialFractions {
 public:
  using Complex = std::complex<double>;
  using Values = std::array<double, N>;
  static constexpr std::array<Index, 10> sizes{16, 32, 48, 64, 96, 128, 192, 256, 384, 512};

  struct Pole {
    Complex at;
    std::array<Complex, N> weights;
    /// The sum of the last function over the eigenvalues of Q^-1 H is d `mean`() plus, for each
    /// pole,
    ///   Re trace_weight (log det(at Q - H) + d trace_offset).
    Complex trace_weight, trace_offset;
  };

  PartialFractions() : samples_(sizes.back()), series_(sizes.back()), cosines_(4 * sizes.back()) {
    poles_.reserve(sizes.back() / 2);
  }

  /// Samples at n points, and says whether that resolves the first `used` functions. `function`
  /// maps a Pack to N of them, and varies over about `unit`. The last may be near zero throughout.
  template <class Function>
  bool sample(const Function& function, double low, double high, double unit, Index n,
              std::size_t used) {
    prepare(low, high, unit, n);
    for (Index first = 0; first < n; first += simd::lanes) {
      simd::Pack x{};
      for (int k = 0; k < simd::lanes; ++k)
        x[k] = sigma_ - 1 / (centre_ + radius_ * cosines_[2 * (first + k) + 1]);
      const std::array<simd::Pack, N> values = function(x);
      for (int k = 0; k < simd::lanes; ++k) {
        for (std::size_t f = 0; f < N; ++f) samples_[first + k][f] = f < used ? values[f][k] : 0;
      }
    }
    return resolved();
  }

  /// The largest sample of function f over the smallest.
  double range(std::size_t f) const {
    const auto [least, most] =
        std::minmax_element(samples_.begin(), samples_.begin() + n_,
                            [f](const Values& a, const Values& b) { return a[f] < b[f]; });
    return (*most)[f] / (*least)[f];
  }

  /// After a `sample` that succeeded.
  [[gnu::noinline]] void expand() {
    const auto n = static_cast<double>(n_);
    const double rho = std::pow(2e13, 1 / n);
    for (Index k = 0; k < n_; ++k) series_[k] = coefficient(k);
    constants_ = {};
    poles_.resize(n_ / 2);
    for (Index j = 0; j < n_ / 2; ++j) {
      const Index angle = 2 * (2 * j + 1);
      const Complex w = rho * turn(angle);
      std::array<Complex, N> values{};
      Complex trace{};
      double up = 1;
      double down = 1;
      for (Index k = 0, at = 0; k < n_; ++k, at = wrapped(at + angle), up *= rho, down *= 1 / rho) {
        const Complex z = turn(at);
        const Complex chebyshev{(up + down) / 2 * z.real(), (up - down) / 2 * z.imag()};
        for (std::size_t f = 0; f < N; ++f) values[f] += series_[k][f] * chebyshev;
        trace += static_cast<double>(k) * up * series_[k][N - 1] * z;
      }
      const Complex u = centre_ + radius_ * (w + 1.0 / w) / 2.0;
      const Complex distance = 1.0 / u;
      const Complex share = (w - 1.0 / w) * distance * (radius_ / n);
      poles_[j] = {sigma_ - distance, {}, -trace / n, std::log(u / (w * radius_))};
      for (std::size_t f = 0; f < N; ++f) {
        constants_[f] += (values[f] * share).real();
        poles_[j].weights[f] = values[f] * share * distance;
      }
    }
  }

  const std::vector<Pole>& poles() const { return poles_; }
  double constant(std::size_t f) const { return constants_[f]; }
  double mean() const { return series_[0][N - 1]; }

 private:
  void prepare(double low, double high, double unit, Index n) {
    for (Index k = 0; k < 4 * n && n != n_; ++k)
      cosines_[k] =
          std::cos(std::numbers::pi / 2 * static_cast<double>(k) / static_cast<double>(n));
    n_ = n;
    const double width = high - low;
    const double gap = 1.2 * std::sqrt((unit + std::abs(high)) * (4 * unit + width));
    sigma_ = high + gap;
    radius_ = width / (gap + width) / (2 * gap);
    centre_ = 1 / gap - radius_;
  }

  Index wrapped(Index angle) const { return angle >= 4 * n_ ? angle - 4 * n_ : angle; }
  Complex turn(Index angle) const { return {cosines_[angle], cosines_[wrapped(angle + 3 * n_)]}; }

  Values coefficient(Index k) const {
    Values total{};
    for (Index j = 0, at = k; j < n_; ++j, at = wrapped(at + 2 * k)) {
      for (std::size_t f = 0; f < N; ++f) total[f] += samples_[j][f] * cosines_[at];
    }
    for (double& value : total) value *= (k == 0 ? 1 : 2) / static_cast<double>(n_);
    return total;
  }

  [[gnu::noinline]] bool resolved() const {
    Values size{};
    if (N > 1) size[N - 1] = 1;
    for (Index j = 0; j < n_; ++j) {
      for (std::size_t f = 0; f < N; ++f) size[f] = std::max(size[f], std::abs(samples_[j][f]));
    }
    // The sooner a series ends, the faster it falls, and the less it leaves out.
    const double tolerance = 4e-14 * std::pow(10.0, 54 / static_cast<double>(n_));
    for (Index k = n_ - 2; k < n_; ++k) {
      const Values tail = coefficient(k);
      for (std::size_t f = 0; f < N; ++f) {
        if (!(std::abs(tail[f]) <= tolerance * size[f] && size[f] < infinity)) return false;
      }
    }
    return true;
  }

  Index n_ = 0;
  double sigma_ = 0, centre_ = 0, radius_ = 0;  // the last two of the interval in u
  std::vector<Values> samples_, series_;
  std::vector<double> cosines_;  // of the multiples of pi / 2n
  Values constants_{};
  std::vector<Pole> poles_;
};

}  // namespace fmala::detail
