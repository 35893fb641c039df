#pragma once

#include <array>
#include <cstdint>
#include <random>

#include "fmala/core/archive.hpp"
#include "fmala/core/pack_math.hpp"
#include "fmala/random/xoshiro.hpp"

namespace fmala {
namespace detail {

/// Two packs of independent standard normals by the Box-Muller transform. The radius has 52
/// random bits, so no draw exceeds 8.57, beyond which lies a probability of 1e-17.
inline std::array<simd::Pack, 2> box_muller(simd::Bits first, simd::Bits second) {
  using namespace simd;
  const Pack uniform = from_bits((first >> 12) | bits_of_one) - (1 - 0x1p-53);
  const Pack radius = from_bits(to_bits(sqrt(-2.0 * log_of_normal(uniform))) ^ (second << 63));
  // The doubled angle covers a half circle, and the sign of the radius covers the other half.
  const Pack angle = (from_bits((second >> 12) | bits_of_one) - 1.5) * (std::numbers::pi / 2);
  const auto [s, c] = sin_cos_reduced(angle);
  return {radius * (c - s) * (c + s), radius * (s + s) * c};
}

}  // namespace detail

/// Eight xoshiro256++ generators side by side for bulk normals, and a ninth for single words. It
/// is a standard uniform random bit generator. The bits do not depend on the instruction set.
class Rng {
 public:
  using result_type = std::uint64_t;

  explicit Rng(std::uint64_t seed = 0, std::uint64_t stream = 0) {
    std::uint64_t counter = 0;
    const auto next = [&] {
      counter += 0x9e3779b97f4a7c15;
      return detail::mix64(detail::mix64(detail::mix64(seed) + counter) + stream);
    };
    for (auto& word : single_) word = next();
    for (auto& word : bulk_) word = next();
  }

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() { return detail::xoshiro_next(single_); }

  /// Fills `out` with independent standard normals.
  [[gnu::noinline, gnu::flatten]] void fill_normal(Vector& out) {
    using namespace detail::simd;
    constexpr Index block = 2 * width;
    const Index whole = out.size() / block * block;
    std::array<double, block> rest;
    std::array<std::array<Bits, 4>, width / lanes> state;
    for (std::size_t group = 0; group < state.size(); ++group) {
      for (std::size_t k = 0; k < 4; ++k)
        std::memcpy(&state[group][k], word(k, group * lanes), sizeof(Bits));
    }
    for (Index first = 0; first < out.size(); first += block) {
      double* const to = first < whole ? out.data() + first : rest.data();
      for (std::size_t group = 0; group < state.size(); ++group) {
        const Bits radius = detail::xoshiro_next(state[group]);
        const auto normals = detail::box_muller(radius, detail::xoshiro_next(state[group]));
        store(to + group * lanes, normals[0]);
        store(to + group * lanes + width, normals[1]);
      }
    }
    std::copy_n(rest.data(), out.size() - whole, out.data() + whole);
    for (std::size_t group = 0; group < state.size(); ++group) {
      for (std::size_t k = 0; k < 4; ++k)
        std::memcpy(word(k, group * lanes), &state[group][k], sizeof(Bits));
    }
  }

  bool operator==(const Rng&) const = default;

  void transfer(detail::Archive& archive) {
    archive.field("rng.single", single_);
    archive.field("rng.bulk", bulk_);
  }

 private:
  static constexpr std::size_t width = 8;

  std::uint64_t* word(std::size_t k, std::size_t generator) {
    return &bulk_[k * width + generator];
  }

  std::array<std::uint64_t, 4> single_{};
  std::array<std::uint64_t, 4 * width> bulk_{};
};

/// Standard normals from any standard generator; `Rng` takes the vectorised path.
template <std::uniform_random_bit_generator Generator>
void fill_normal(Generator& generator, Vector& out) {
  if constexpr (std::is_same_v<Generator, Rng>) {
    generator.fill_normal(out);
  } else {
    std::normal_distribution<double> normal;
    for (Index i = 0; i < out.size(); ++i) out[i] = normal(generator);
  }
}

/// A uniform draw from [0, 1).
template <std::uniform_random_bit_generator Generator>
double uniform(Generator& generator) {
  if constexpr (std::is_same_v<Generator, Rng>) {
    return static_cast<double>(generator() >> 11) * 0x1p-53;
  } else {
    return std::min(std::generate_canonical<double, 53>(generator), 1 - 0x1p-53);
  }
}

}  // namespace fmala
