#pragma once

#include <complex>

#include "fmala/core/pack_math.hpp"

// The numbers in which s Q - H is factorised for many shifts s at once, one in each lane.
namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

template <class Half>
struct alignas(sizeof(Half) * 2) Doubled {
  Half low, high;

  friend Doubled operator+(Doubled a, Doubled b) { return {a.low + b.low, a.high + b.high}; }
  friend Doubled operator-(Doubled a, Doubled b) { return {a.low - b.low, a.high - b.high}; }
  friend Doubled operator*(Doubled a, Doubled b) { return {a.low * b.low, a.high * b.high}; }
  friend Doubled operator*(Doubled a, double b) { return {a.low * b, a.high * b}; }
  friend Doubled operator-(Doubled a, double b) { return {a.low - b, a.high - b}; }
  friend Doubled reciprocal(Doubled a) { return {reciprocal(a.low), reciprocal(a.high)}; }
  friend double sum(Doubled a) { return sum(a.low + a.high); }
};

/// Eight numbers, in as many packs as that takes.
#if FMALA_LANES == 8
using Octet = Pack;
#elif FMALA_LANES == 4
using Octet = Doubled<Pack>;
#elif FMALA_LANES == 2
using Octet = Doubled<Doubled<Pack>>;
#else
using Octet = Doubled<Doubled<Doubled<Pack>>>;
#endif
inline constexpr int octet_size = 8;
inline constexpr int octet_packs = octet_size / lanes;

inline Pack pack_of(Pack x, int /*k*/) { return x; }
template <class Half>
Pack pack_of(const Doubled<Half>& x, int k) {
  constexpr int half = sizeof(Half) / sizeof(Pack);
  return k < half ? pack_of(x.low, k) : pack_of(x.high, k - half);
}

template <class Entry>
Octet make_octet(Entry entry) {
  std::array<double, octet_size> values{};
  for (int k = 0; k < octet_size; ++k) values[k] = entry(k);
  return std::bit_cast<Octet>(values);
}

struct ComplexOctet {
  Octet re, im;

  template <class Entry>
  static ComplexOctet make(Entry entry) {
    return {make_octet([&](int k) { return entry(k).real(); }),
            make_octet([&](int k) { return entry(k).imag(); })};
  }

  /// An assignment that compilers do not turn into a copy through memory.
  void assign(const ComplexOctet& z) {
    re = z.re;
    im = z.im;
  }

  using C = const ComplexOctet&;
  friend ComplexOctet operator+(C a, C b) { return {a.re + b.re, a.im + b.im}; }
  friend ComplexOctet operator-(C a, C b) { return {a.re - b.re, a.im - b.im}; }
  friend ComplexOctet operator*(C a, C b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  friend ComplexOctet operator*(C a, Octet b) { return {a.re * b, a.im * b}; }
  friend ComplexOctet operator*(C a, double b) { return {a.re * b, a.im * b}; }
  friend ComplexOctet operator-(C a, double b) { return {a.re - b, a.im}; }
};

// a / d is turned(a, d) * shrink(d). Only the second needs a division, and need not be waited for.
inline Octet turned(Octet a, Octet /*d*/) { return a; }
inline Octet shrink(Octet d) { return reciprocal(d); }
inline ComplexOctet turned(const ComplexOctet& a, const ComplexOctet& d) {
  return {a.re * d.re + a.im * d.im, a.im * d.re - a.re * d.im};
}
inline Octet shrink(const ComplexOctet& d) { return shrink(d.re * d.re + d.im * d.im); }

inline double sum_of_real_parts(const ComplexOctet& z) { return sum(z.re); }

/// Watches real pivots, for the shifts at which all have one sign.
class Definiteness {
 public:
  void operator()(Octet pivot) {
#pragma GCC unroll 4
    for (int k = 0; k < octet_packs; ++k) {
      not_negative_[k] |= ~(pack_of(pivot, k) < 0.0);
      not_positive_[k] |= ~(pack_of(pivot, k) > 0.0);
    }
  }

  bool negative(int k) const { return not_negative_[k / lanes][k % lanes] == 0; }
  bool positive(int k) const { return not_positive_[k / lanes][k % lanes] == 0; }

 private:
  std::array<Mask, octet_packs> not_negative_{}, not_positive_{};
};

/// Watches pivots in the upper half plane, for the sum of their logs. It keeps their product, and
/// counts its half turns.
class ComplexLogProduct {
 public:
  void operator()(const ComplexOctet& pivot) {
#pragma GCC unroll 4
    for (int k = 0; k < octet_packs; ++k)
      parts_[k].multiply(pack_of(pivot.re, k), pack_of(pivot.im, k));
  }

  std::complex<double> operator[](int k) const {
    const Part& h = parts_[k / lanes];
    const int lane = k % lanes;
    const double side = h.half_turns[lane] % 2 == 0 ? 1 : -1;
    const auto exponent = static_cast<double>(static_cast<std::int64_t>(h.exponent[lane]));
    return {std::log(std::hypot(h.re[lane], h.im[lane])) + std::numbers::ln2 * exponent,
            std::atan2(side * h.im[lane], side * h.re[lane]) +
                std::numbers::pi * static_cast<double>(h.half_turns[lane])};
  }

 private:
  struct Part {
    Pack re = splat(1), im{};
    Bits exponent{}, half_turns{};

    void multiply(Pack c, Pack s) {
      const Pack x = re * c - im * s;
      const Pack y = re * s + im * c;
      half_turns += (to_bits(y) ^ to_bits(im)) >> 63;
      const Bits size = to_bits(abs(x) + abs(y)) >> 52;
      exponent += size - 1023;
      const Pack unit = from_bits((2046 - size) << 52);
      re = x * unit;
      im = y * unit;
    }
  };
  std::array<Part, octet_packs> parts_;
};

/// The right-hand side p u + q v, whose weights differ from shift to shift.
struct Forcing {
  ComplexOctet p, q;
  const double *u, *v;

  ComplexOctet operator[](Index i) const { return p * u[i] + q * v[i]; }
};

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
