#pragma once

#include <span>

#include "fmala/core/pack_loop.hpp"

// Plain functions in place of Eigen expressions. Each distinct expression is a family of class
// templates that every user of the headers would compile; these are compiled once.
namespace fmala::detail {

using Values = std::span<const double>;

inline Values all(const Vector& v) { return {v.data(), static_cast<std::size_t>(v.size())}; }
inline Values all(const Matrix& m) { return {m.data(), static_cast<std::size_t>(m.size())}; }
inline Values column(const Matrix& m, Index j) { return all(m).subspan(j * m.rows(), m.rows()); }

[[gnu::noinline]] inline void fill(Vector& v, double value) {
  simd::copy(
      v.size(), [value](auto /*at*/) { return simd::splat(value); }, simd::write(v));
}

[[gnu::noinline]] inline Vector filled(Index size, double value = 0) {
  Vector v(size);
  fill(v, value);
  return v;
}

inline Vector unit_vector(Index size, Index direction) {
  Vector v = filled(size);
  v[direction] = 1;
  return v;
}

[[gnu::noinline]] inline Vector slice(const Vector& v, Index first, Index size) {
  Vector part(size);
  std::copy_n(v.data() + first, size, part.data());
  return part;
}

template <class Column>
Vector to_vector(const Column& values) {
  if constexpr (std::is_same_v<Column, Vector>) {
    return values;
  } else if constexpr (requires { values.template cast<double>(); }) {
    return values.template cast<double>().matrix();
  } else {
    Vector out(count(values));
    std::copy(values.begin(), values.end(), out.data());
    return out;
  }
}

[[gnu::noinline, gnu::flatten]] inline double dot(Values a, Values b) {
  // Two sums, so that each addition need not wait for the last.
  simd::Pack even{};
  simd::Pack odd{};
  simd::for_packs(count(a),
                  [&](auto at) { even = std::exchange(odd, even + at(a.data()) * at(b.data())); });
  return simd::sum(even + odd);
}

inline double dot(const Vector& a, const Vector& b) { return dot(all(a), all(b)); }

/// For the short columns of a factor, where a call would cost as much as the work.
inline double dot(const double* x, const double* y, Index n) {
  double total = 0;
  // Downwards, so that a back substitution needs last the entry that it solved last.
  if (n >= 2 * simd::lanes) {
    simd::Pack sums{};
    for (; n > simd::lanes; n -= simd::lanes)
      sums += simd::load(x + n - simd::lanes) * simd::load(y + n - simd::lanes);
    total = simd::sum(sums);
  }
  for (; n > 0; --n) total += x[n - 1] * y[n - 1];
  return total;
}

/// y -= factor x, likewise.
inline void subtract(double factor, const double* x, double* y, Index n) {
  Index k = 0;
  for (; k + simd::lanes <= n; k += simd::lanes)
    simd::store(y + k, simd::load(y + k) - factor * simd::load(x + k));
  for (; k < n; ++k) y[k] -= factor * x[k];
}

[[gnu::noinline, gnu::flatten]] inline double sum(Values values) {
  simd::Pack even{};
  simd::Pack odd{};
  simd::for_packs(count(values),
                  [&](auto at) { even = std::exchange(odd, even + at(values.data())); });
  return simd::sum(even + odd);
}

inline double mean(Values values) { return sum(values) / static_cast<double>(values.size()); }

[[gnu::noinline]] inline bool all_finite(Values values) {
  const auto zero_or_nan = [data = values.data()](auto at) { return at(data) * 0.0; };
  return simd::squared_norm(count(values), zero_or_nan) == 0;
}

inline bool all_finite(const Vector& v) { return all_finite(all(v)); }

template <class T>
bool same_bytes(const T* a, const T* b, Index n) {
  return n == 0 ||
         std::memcmp(static_cast<const void*>(a), static_cast<const void*>(b), sizeof(T) * n) == 0;
}

/// A source for p a + q b.
inline auto combination(double p, const double* a, double q, const double* b) {
  return [p, q, a, b](auto at) { return p * at(a) + q * at(b); };
}
inline auto combination(double p, const Vector& a, double q, const Vector& b) {
  return combination(p, a.data(), q, b.data());
}

/// out = p a + q b, where `out` has their size and may be one of them.
[[gnu::noinline]] inline void combine(double p, const Vector& a, double q, const Vector& b,
                                      Vector& out) {
  simd::copy(out.size(), combination(p, a, q, b), simd::write(out));
}

/// y += q b
inline void add_scaled(Vector& y, double q, const Vector& b) { combine(1, y, q, b, y); }

/// a + q b
[[gnu::noinline]] inline Vector plus_scaled(const Vector& a, double q, const Vector& b) {
  Vector out(a.size());
  combine(1, a, q, b, out);
  return out;
}

[[gnu::noinline]] inline void scale(Vector& v, double factor) {
  simd::copy(
      v.size(), [factor, data = v.data()](auto at) { return factor * at(data); }, simd::write(v));
}

}  // namespace fmala::detail
