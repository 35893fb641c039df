#pragma once

#include <cstddef>
#include <cstdint>

namespace fmala::detail {

/// In standard C++, what a vector of GCC's does. It has one lane, since only then can a comparison
/// be the condition of `? :`.
template <class T>
struct OneLane {
  T value;

  OneLane() = default;
  constexpr OneLane(T given) : value(given) {}

  constexpr T& operator[](std::ptrdiff_t /*lane*/) { return value; }
  constexpr T operator[](std::ptrdiff_t /*lane*/) const { return value; }
  constexpr explicit operator bool() const { return value != 0; }

  constexpr OneLane& operator+=(OneLane x) { return *this = value + x.value; }
  constexpr OneLane& operator-=(OneLane x) { return *this = value - x.value; }
  constexpr OneLane& operator*=(OneLane x) { return *this = value * x.value; }
  constexpr OneLane& operator/=(OneLane x) { return *this = value / x.value; }
  constexpr OneLane& operator&=(OneLane x) { return *this = value & x.value; }
  constexpr OneLane& operator|=(OneLane x) { return *this = value | x.value; }
  constexpr OneLane& operator^=(OneLane x) { return *this = value ^ x.value; }

  friend constexpr OneLane operator+(OneLane a, OneLane b) { return a += b; }
  friend constexpr OneLane operator-(OneLane a, OneLane b) { return a -= b; }
  friend constexpr OneLane operator*(OneLane a, OneLane b) { return a *= b; }
  friend constexpr OneLane operator/(OneLane a, OneLane b) { return a /= b; }
  friend constexpr OneLane operator&(OneLane a, OneLane b) { return a &= b; }
  friend constexpr OneLane operator|(OneLane a, OneLane b) { return a |= b; }
  friend constexpr OneLane operator^(OneLane a, OneLane b) { return a ^= b; }
  friend constexpr OneLane operator-(OneLane a) { return -a.value; }
  friend constexpr OneLane operator+(OneLane a) { return a; }
  friend constexpr OneLane operator~(OneLane a) { return ~a.value; }
  friend constexpr OneLane operator<<(OneLane a, int places) { return a.value << places; }
  friend constexpr OneLane operator>>(OneLane a, int places) { return a.value >> places; }

  /// All of a mask's bits are set where a comparison holds.
  using Mask = OneLane<std::int64_t>;
  friend constexpr Mask operator<(OneLane a, OneLane b) { return a.value < b.value ? -1 : 0; }
  friend constexpr Mask operator<=(OneLane a, OneLane b) { return a.value <= b.value ? -1 : 0; }
  friend constexpr Mask operator>(OneLane a, OneLane b) { return b < a; }
  friend constexpr Mask operator>=(OneLane a, OneLane b) { return b <= a; }
  friend constexpr Mask operator==(OneLane a, OneLane b) { return a.value == b.value ? -1 : 0; }
  friend constexpr Mask operator!=(OneLane a, OneLane b) { return a.value != b.value ? -1 : 0; }
};

}  // namespace fmala::detail
