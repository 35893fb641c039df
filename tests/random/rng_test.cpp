#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("the generators give their published outputs", "[random]") {
  std::array<std::uint64_t, 4> state{1, 2, 3, 4};
  using detail::simd::Bits;
  std::array<Bits, 4> packed{Bits{} + 1, Bits{} + 2, Bits{} + 3, Bits{} + 4};
  for (const std::uint64_t known :
       {41943041ULL, 58720359ULL, 3588806011781223ULL, 3591011842654386ULL, 9228616714210784205ULL,
        9973669472204895162ULL, 14011001112246962877ULL, 12406186145184390807ULL}) {
    expect(detail::xoshiro_next(state) == known);
    expect(detail::xoshiro_next(packed)[1] == known);
  }
  expect(detail::mix64(0x9e3779b97f4a7c15) == 0xe220a8397b1dcdaf,
         "the first output of SplitMix64 from 0");
}

TEST_CASE("bulk normals are the Box-Muller transform of eight scalar generators", "[random]") {
  Rng rng(5, 9);
  detail::Archive saved;
  rng.transfer(saved);
  std::array<std::uint64_t, 32> words{};
  std::memcpy(words.data(), saved.bytes().data() + saved.bytes().size() - sizeof words,
              sizeof words);
  const Vector z = normals(45, rng);
  for (Index lane = 0; lane < 8; ++lane) {
    std::array state{words[lane], words[8 + lane], words[16 + lane], words[24 + lane]};
    for (Index first = lane; first < z.size(); first += 16) {
      const double u = (static_cast<double>(detail::xoshiro_next(state) >> 12) + 0.5) * 0x1p-52;
      const std::uint64_t bits = detail::xoshiro_next(state);
      const double angle = std::numbers::pi * (static_cast<double>(bits >> 12) * 0x1p-52 - 0.5 +
                                               static_cast<double>(bits & 1));
      expect_near(z[first], std::sqrt(-2 * std::log(u)) * std::cos(angle), 1e-14);
      if (first + 8 < z.size())
        expect_near(z[first + 8], std::sqrt(-2 * std::log(u)) * std::sin(angle), 1e-14);
    }
  }
}

/// The largest departure, in binomial standard errors, of the counts between -5, -4.5, ..., 5.
double worst_bin(Index blocks, double cut) {
  Rng rng(1);
  std::array<double, 22> counts{};
  Vector z(10'000);
  for (Index block = 0; block < blocks; ++block) {
    rng.fill_normal(z);
    for (const double value : detail::all(z))
      counts[static_cast<std::size_t>(std::clamp(2 * std::min(value, cut) + 11, 0.0, 21.0))] += 1;
  }
  double worst = 0;
  for (int bin = 0; bin < 22; ++bin) {
    const double p = detail::normal_cdf(bin == 21 ? inf : (bin - 10) / 2.0) -
                     detail::normal_cdf(bin == 0 ? -inf : (bin - 11) / 2.0);
    const double n = 1e4 * static_cast<double>(blocks);
    worst = largest({worst, std::abs(counts[bin] - n * p) / std::sqrt(n * p * (1 - p))});
  }
  return worst;
}

TEST_CASE("normals have the right centre and tails", "[random][slow]") {
  expect_near(worst_bin(20'000, inf), 0, 4);
  expect(worst_bin(10'000, 4.99) > 4, "a generator with no tail beyond 5 is caught");
}

TEST_CASE("lanes, streams and seeds are uncorrelated", "[random]") {
  constexpr Index n = 100'000;
  std::vector<Vector> streams;
  for (const auto& [seed, stream] : {std::pair{1, 0}, {1, 1}, {0, 1}, {2, 0}, {0, 0}}) {
    Rng rng(seed, stream);
    streams.push_back(normals(n, rng));
  }
  for (std::size_t a = 0; a < streams.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b)
      expect_near(detail::dot(streams[a], streams[b]) / std::sqrt(n), 0, 4);
  }
  const detail::Values z = detail::all(streams[0]);
  for (Index lag = 1; lag <= 17; ++lag)
    expect_near(detail::dot(z.first(n - lag), z.last(n - lag)) / std::sqrt(n), 0, 4);
  expect(Rng(3, 4) == Rng(3, 4));
}

}  // namespace
}  // namespace support
