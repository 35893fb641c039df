#pragma once

#include <array>
#include <cstdint>

namespace fmala::detail {

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014), a bijection.
constexpr std::uint64_t mix64(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

/// One step of xoshiro256++ (Blackman and Vigna, 2021), on one word or on a pack of them.
template <class Word>
Word xoshiro_next(std::array<Word, 4>& state) {
  const auto rotate = [](Word word, int by) { return (word << by) | (word >> (64 - by)); };
  const auto [a, b, c, d] = state;
  state = {a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), rotate(b ^ d, 45)};
  return rotate(a + d, 23) + a;
}

}  // namespace fmala::detail
