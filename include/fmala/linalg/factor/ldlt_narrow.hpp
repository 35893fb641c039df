#pragma once

#include "fmala/core/pack_loop.hpp"
#include "fmala/core/pack_math.hpp"
#include "fmala/linalg/factor/scratch.hpp"
#include "fmala/linalg/structure.hpp"

// L D L^T of diagonal and tridiagonal matrices. A tridiagonal sweep is a recurrence, one entry
// waiting for the last; composing its steps within a pack first (a prefix scan) leaves one
// dependent operation per pack.
namespace fmala::detail {
namespace simd {
inline namespace FMALA_WIDTH {

/// Solves y[k] = b[k] + a[k] y[k - 1] across a pack, k counted in direction D.
template <Direction D, int N = 1>
Pack linear_scan(Pack a, Pack b, Pack previous) {
  if constexpr (N >= lanes) {
    return b + a * leading_lane<D>(previous);
  } else {
    return linear_scan<D, 2 * N>(a * shift<D, N>(a, splat(1)), b + a * shift<D, N>(b, Pack{}),
                                 previous);
  }
}

/// The map r -> (a r + b) / (c r + d), one in each lane.
struct Mobius {
  Pack a, b, c, d;
};

/// Composes each lane's map with those of all lanes below it, given maps that span N lanes.
template <int N>
Mobius mobius_scan(const Mobius& m) {
  if constexpr (N >= lanes) {
    return m;
  } else {
    const auto below = [](Pack x, double identity) {
      return shift<Direction::up, N>(x, splat(identity));
    };
    const Mobius p{below(m.a, 1), below(m.b, 0), below(m.c, 0), below(m.d, 1)};
    return mobius_scan<2 * N>({m.a * p.a + m.b * p.c, m.a * p.b + m.b * p.d, m.c * p.a + m.d * p.c,
                               m.c * p.b + m.d * p.d});
  }
}

/// The same for the maps r -> 1 / (c r + d), whose zeros and ones make the first round cheap.
inline Mobius reciprocal_scan(Pack c, Pack d) {
  const Pack c_below = shift<Direction::up, 1>(c, Pack{});
  const Pack d_below = shift<Direction::up, 1>(d, splat(1));
  const Pack lowest = shift<Direction::up, 1>(Pack{}, splat(1));
  return mobius_scan<2>(
      {c_below, d_below, c * lowest + d * c_below, c * (1.0 - lowest) + d * d_below});
}

}  // namespace FMALA_WIDTH
}  // namespace simd

template <Narrow S>
class [[FMALA_WIDTH_TAG]] NarrowLdlt {
  static constexpr bool coupled = S::bandwidth == 1;
  using Pack = simd::Pack;
  using Direction = simd::Direction;

 public:
  explicit NarrowLdlt(const S& shape)
      : inverse_pivots_(shape.dimension()), multipliers_(coupled ? shape.dimension() : 0) {}

  /// False unless the matrix is positive definite.
  bool compute(const Sum<S>& m) {
    log_determinant_ = factor(m);
    if (coupled && std::isnan(log_determinant_)) factor_serially(m);
    return !std::isnan(log_determinant_);
  }

  double log_determinant() const { return log_determinant_; }
  const Vector& inverse_pivots() const { return inverse_pivots_; }

  /// sink <- L^-1 source
  template <class Source, class Sink>
  void forward(Source source, Sink sink, Scratch& /*unused*/) const {
    sweep<Direction::up>(source, sink, 0, size());
  }

  /// sink <- L^-T source
  template <class Source, class Sink>
  void backward(Source source, Sink sink, Scratch& /*unused*/) const {
    sweep<Direction::down>(source, sink, 0, size());
  }

  /// Either of those on a range of packs, given the entry that the sweep would have come from.
  template <Direction D, class Source, class Sink>
  [[gnu::flatten]] void sweep(Source source, Sink sink, Index first, Index end,
                              double before = 0) const {
    const double* const minus_l = multipliers_.data();
    Pack y = simd::splat(before);
    simd::for_packs<D>(size(), first, end, [&](auto at) {
      if constexpr (coupled) {
        y = simd::linear_scan<D>((at + (D == Direction::up ? 0 : 1))(minus_l),
                                 at.inside(source(at)), y);
      } else {
        y = source(at);
      }
      sink(at, y);
    });
  }

  /// Whether a sweep forgets to the last digit what lay 2 `span` entries back.
  bool forgets_within(Index span) const {
    for (Index first = 0; first + span < size(); first += span) {
      Pack products = simd::splat(1);
      for (Index i = first + 1; i <= first + span; i += simd::lanes) {
        products *= simd::load(multipliers_.data() + i);
        products = simd::abs(products) < 1e-100 ? simd::splat(1e-100) : products;
      }
      double decay = std::log(inverse_pivots_[first + span] / inverse_pivots_[first]) / 2;
      for (int k = 0; k < simd::lanes; ++k) decay += std::log(std::abs(products[k]));
      if (!(decay < -22)) return false;
    }
    return true;
  }

  /// A sink for a sweep downwards, which hands on L^T times what it receives.
  template <class Sink>
  auto upper_times_downwards(Sink sink) const {
    return [sink, minus_l = multipliers_.data(), above = Pack{}](auto at, Pack x) mutable {
      sink(at, x - (at + 1)(minus_l)*simd::shift<Direction::down, 1>(x, std::exchange(above, x)));
    };
  }

  /// A source for L^T source.
  template <class Source>
  auto upper_times(Source source, Scratch& /*unused*/) const {
    return [source, minus_l = multipliers_.data()](auto at) {
      if constexpr (coupled) return source(at) - (at + 1)(minus_l)*source(at + 1);
      return source(at);
    };
  }

  /// The inverse on the matrix's own pattern, by Takahashi's recurrence.
  [[gnu::flatten]] void selected_inverse(S& out) const {
    if constexpr (coupled) {
      double* const diagonal = out.values().data();
      Pack above{};
      simd::for_packs<Direction::down>(size(), [&](auto at) {
        const Pack minus_l = (at + 1)(multipliers_.data());
        const Pack variance = simd::linear_scan<Direction::down>(minus_l * minus_l,
                                                                 at(inverse_pivots_.data()), above);
        at.put(diagonal, variance);
        at.put(diagonal + size(), minus_l * simd::shift<Direction::down, 1>(variance, above));
        above = variance;
      });
    } else {
      out.values() = inverse_pivots_;
    }
  }

 private:
  Index size() const { return inverse_pivots_.size(); }

  /// Returns the log determinant, or NaN.
  ///
  /// The inverse pivots obey r[i] = 1 / (a[i] - e[i - 1]^2 r[i - 1]). Composing these maps can
  /// overflow or cancel where the recurrence would not, so each pivot is checked against it.
  [[gnu::noinline, gnu::flatten]] double factor(const Sum<S>& m) {
    const auto diagonal = m.from(0);
    const auto below = m.from(coupled ? size() : 0);
    double* const inverse = inverse_pivots_.data();
    double* const minus_l = multipliers_.data();
    simd::LogProduct inverse_determinant;
    Pack excess{};
    // A pack is checked one iteration late, so that the processor never waits on its division.
    struct {
      Pack a = simd::splat(1), e{}, r = simd::splat(1), r_before{};
    } last;
    Pack band{};
    const auto check_last = [&] {
      const Pack l = last.e * simd::shift<Direction::up, 1>(last.r, last.r_before);
      const Pack error = simd::abs((last.a - l * last.e) * last.r - 1.0) - 1e-13 * last.a * last.r;
      excess = error > excess ? error : excess;
      inverse_determinant.multiply(last.r);
      return -l;
    };
    simd::for_packs(size(), [&](auto at) {
      const Pack a = at.inside(diagonal(at), 1);
      if constexpr (coupled) {
        const Pack band_before = std::exchange(band, below(at));
        const Pack e = simd::shift<Direction::up, 1>(band, band_before);
        const simd::Mobius map = simd::reciprocal_scan(-e * e, a);
        const Pack multipliers = check_last();
        if (at.first > 0) simd::store(minus_l + at.first - simd::lanes, multipliers);
        const Pack carried = simd::leading_lane<Direction::up>(last.r);
        last = {a, e, (map.a * carried + map.b) / (map.c * carried + map.d), last.r};
      } else {
        inverse_determinant.multiply(std::exchange(last.r, 1.0 / a));
      }
      at.put(inverse, last.r);
    });
    if constexpr (coupled) {
      simd::Cursor<true>{(size() - 1) / simd::lanes * simd::lanes, size()}.put(minus_l,
                                                                               check_last());
    } else {
      inverse_determinant.multiply(last.r);
    }
    return simd::any(excess > 0.0) ? not_a_number : -inverse_determinant.value();
  }

  [[gnu::cold]] void factor_serially(const Sum<S>& m) {
    log_determinant_ = 0;
    for (Index i = 0; i < size() && !std::isnan(log_determinant_); ++i) {
      const double e = i > 0 ? m[size() + i - 1] : 0;
      multipliers_[i] = i > 0 ? -e * inverse_pivots_[i - 1] : 0;
      const double pivot = m[i] + multipliers_[i] * e;
      inverse_pivots_[i] = 1 / pivot;
      log_determinant_ += std::isnormal(pivot) ? std::log(pivot) : not_a_number;
    }
  }

  Vector inverse_pivots_;
  Vector multipliers_;  // entry i is -L(i, i - 1)
  double log_determinant_ = 0;
};

}  // namespace fmala::detail
