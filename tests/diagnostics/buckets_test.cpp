#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("ranks and quantiles by buckets are those of sorting, whatever the values",
          "[diagnostics]") {
  Rng rng(1);
  const std::array<double (*)(double), 6> shapes{[](double z) { return z; },
                                                 [](double z) { return std::round(z); },
                                                 [](double z) { return std::exp(30 * z); },
                                                 [](double z) { return std::tanh(z) * 1.7e308; },
                                                 [](double z) { return z * 1e-320; },
                                                 [](double /*z*/) { return 3.0; }};
  std::vector<double> work;
  for (const auto shape : shapes) {
    for (const Index n : {1, 2, 7, 640}) {
      Matrix draws(n, 1);
      const Vector z = normals(n, rng);
      std::transform(z.data(), z.data() + n, draws.data(), shape);
      std::vector<double> sorted(draws.data(), draws.data() + n);
      std::sort(sorted.begin(), sorted.end());
      const std::vector<detail::Ranked> order = detail::ascending(draws);
      expect(std::equal(sorted.begin(), sorted.end(), order.begin(),
                        [&](double value, const auto& own) {
                          return own.value == value && draws(own.where) == value;
                        }));
      const std::array points = detail::central_quantiles(detail::column(draws, 0), work);
      for (const auto& [k, share] : {std::pair{0, 0.05}, {1, 0.5}, {2, 0.95}}) {
        const double place = share * static_cast<double>(n - 1);
        expect(points.at(k) == std::lerp(sorted[std::lround(std::floor(place))],
                                         sorted[std::lround(std::ceil(place))],
                                         place - std::floor(place)));
      }
    }
  }
  expect(std::isnan(detail::central_quantiles(std::array{1.0, nan}, work)[0]));
}

}  // namespace
}  // namespace support
