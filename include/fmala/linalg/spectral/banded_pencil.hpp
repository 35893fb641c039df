#pragma once

#include "fmala/linalg/spectral/shifts.hpp"
#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// The matrices s Q - H for several shifts s at once. They are eliminated without pivoting, which
/// is safe for a complex shift since Q is definite.
///
/// A factor for every shift would take hundreds of bytes a coordinate. So a solve keeps only the
/// elimination's state between blocks, and makes each block's factor again in the cache.
template <class S>
class [[FMALA_WIDTH_TAG]] BandedPencil {
  using Complex = simd::ComplexOctet;
  static constexpr int b = S::bandwidth;
  static constexpr Index block = Index{64} * b;

 public:
  explicit BandedPencil(const S& shape)
      : fronts_((shape.dimension() + block - 1) / block + 1),
        factor_(std::min(block, shape.dimension())),
        real_(1) {}

  [[gnu::noinline, gnu::flatten]] simd::Definiteness signs(const S& q, const S& h,
                                                           const simd::Octet& shifts) {
    simd::Definiteness signs;
    Local<Front<simd::Octet>> front = real_[0] = {};
    const Bands bands(q, h);
    for (Index i = 0; i < bands.size; ++i) {
      front.eliminate(
          bands, shifts, i, [&](simd::Octet pivot, simd::Octet /*shrunk*/) { signs(pivot); },
          [](int /*j*/, simd::Octet /*multiplier*/) {});
    }
    return signs;
  }

  /// out += the real part of the sum over shifts of (s Q - H)^-1 forcing. A `determinant` gets the
  /// pivots. `repeated` says that the matrices are those of the last call.
  [[gnu::noinline]] void solve(const S& q, const S& h, const Complex& shifts,
                               const simd::Forcing& forcing, Vector& out,
                               simd::ComplexLogProduct* determinant, bool /*repeated*/) {
    const Bands bands(q, h);
    const Index blocks = count(fronts_) - 1;
    fronts_[0] = {};
    for (Index k = 0; k < blocks; ++k) {
      if (determinant != nullptr) {
        *determinant = pass<false>(bands, shifts, forcing, k, *determinant);
      } else if (k + 1 < blocks) {
        pass<false>(bands, shifts, forcing, k, Nothing{});
      }
    }
    std::array<Complex, b> later{};
    for (Index k = blocks - 1; k >= 0; --k) {
      pass<true>(bands, shifts, forcing, k, Nothing{});
      substitute(k * block, std::min(block, bands.size - k * block), later, out.data());
    }
  }

 private:
  /// A narrow band's front fits in registers, and a wide one's may not fit on the stack.
  template <class T>
  using Local = std::conditional_t<(b <= 4), T, T&>;

  struct Nothing {
    void operator()(const Complex& /*pivot*/) const {}
  };

  struct Bands {
    Bands(const S& of_q, const S& of_h)
        : size(of_q.dimension()), q(of_q.values().data()), h(of_h.values().data()) {}
    Index size;
    const double *q, *h;
  };

  /// What the rows eliminated so far take from the next b.
  template <class Number>
  struct Front {
    std::array<Number, std::size_t{b} * (b + 1) / 2> taken;
    std::array<Number, b> taken_from_forcing;

    Number& at(int i, int j) { return taken[i * (i + 1) / 2 + j]; }

    template <class OnPivot, class OnMultiplier>
    void eliminate(const Bands& m, const Number& shifts, Index row, OnPivot on_pivot,
                   OnMultiplier on_multiplier) {
      std::array<Number, b + 1> column;
#pragma GCC unroll 5
      for (int k = 0; k <= b; ++k) {
        column[k] = shifts * m.q[k * m.size + row] - m.h[k * m.size + row];
        if (k < b) column[k] = column[k] - at(k, 0);
      }
      const simd::Octet shrunk = simd::shrink(column[0]);
      on_pivot(column[0], shrunk);
#pragma GCC unroll 4
      for (int j = 1; j <= b; ++j) {
        const Number turned = simd::turned(column[j], column[0]);
        const Number multiplier = turned * shrunk;
#pragma GCC unroll 4
        for (int i = j; i <= b; ++i) {
          // The next pivot waits for the first of these, so that multiplies by the quotient last.
          const Number share = i == 1 ? (turned * column[i]) * shrunk : multiplier * column[i];
          at(i - 1, j - 1) = i < b ? at(i, j) + share : share;
        }
        on_multiplier(j, multiplier);
      }
    }
  };

  /// Eliminates block k from its front. It keeps either the factor, or the next block's front.
  template <bool KeepFactor, class Watch>
  [[gnu::noinline, gnu::flatten]] Watch pass(Bands bands, Complex shifts, simd::Forcing forcing,
                                             Index k, Watch watch) {
    Local<Front<Complex>> front = fronts_[k + 1] = fronts_[k];
    std::array<Complex, b + 1>* const factor = factor_.data();
    for (Index first = k * block, i = first; i < std::min(first + block, bands.size); ++i) {
      auto& taken = front.taken_from_forcing;
      const Complex y = forcing[i] - taken[0];
      const auto on_pivot = [&](const Complex& pivot, simd::Octet shrunk) {
        watch(pivot);
        if constexpr (KeepFactor) factor[i - first][0].assign(simd::turned(y, pivot) * shrunk);
      };
      front.eliminate(bands, shifts, i, on_pivot, [&](int j, const Complex& multiplier) {
        taken[j - 1] = j < b ? taken[j] + multiplier * y : multiplier * y;
        if constexpr (KeepFactor) factor[i - first][j].assign(multiplier);
      });
    }
    if constexpr (!KeepFactor && b <= 4) fronts_[k + 1] = front;
    return watch;
  }

  [[gnu::noinline, gnu::flatten]] void substitute(Index first, Index rows,
                                                  std::array<Complex, b>& carried,
                                                  double* out) const {
    std::array<Complex, b> later = carried;
    for (Index r = rows - 1; r >= 0; --r) {
      Complex x;
      x.assign(factor_[r][0]);
#pragma GCC unroll 4
      for (int j = b; j >= 1; --j) {
        x = x - factor_[r][j] * later[j - 1];
        later[j - 1] = j > 1 ? later[j - 2] : x;
      }
      out[first + r] += simd::sum_of_real_parts(x);
    }
    carried = later;
  }

  std::vector<Front<Complex>> fronts_;
  std::vector<std::array<Complex, b + 1>> factor_;  // for each row D^-1 L^-1 forcing, then L
  std::vector<Front<simd::Octet>> real_;
};

}  // namespace fmala::detail
