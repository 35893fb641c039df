#include "support/support.hpp"
#include "tables/table.hpp"

namespace support {
namespace {

TEST_CASE("the summary agrees with R's posterior package", "[diagnostics]") {
  const auto table = fmala::tables::Table::read(FMALA_TESTS_DIR "/reference/posterior.csv");
  for (std::size_t row = 0; row < table.rows(); ++row) {
    INFO("case " << row + 1);
    const auto cell = [&](const char* name) { return table.numbers(table.find(name))[row]; };
    const double phi = cell("phi");
    const double drift = cell("drift");
    const double grid = cell("grid");
    Matrix draws(static_cast<Index>(cell("n")), static_cast<Index>(cell("chains")));
    std::minstd_rand0 generator(1);
    for (Index k = 0; k < draws.cols(); ++k) {
      double x = 0;
      for (Index i = 0; i < draws.rows(); ++i) {
        x = phi * x + static_cast<double>(generator()) / 2147483647 - 0.5;
        draws(i, k) = grid > 0 ? std::floor(x / grid) : x + drift * static_cast<double>(k + 1);
      }
    }
    const Statistics s = statistics(draws);
    for (const auto& [name, value] : {std::pair{"mean", s.mean},
                                      {"sd", s.sd},
                                      {"mcse_mean", s.mcse_mean},
                                      {"q05", s.q05},
                                      {"median", s.median},
                                      {"q95", s.q95},
                                      {"ess_bulk", s.ess_bulk},
                                      {"ess_tail", s.ess_tail},
                                      {"rhat", s.rhat}}) {
      INFO(name);
      // The two draws beside the median tie when folded, unless rounding parts them.
      expect_near(value, cell(name), (name == std::string("rhat") ? 1e-4 : 1e-9) * std::abs(value));
    }
    expect_near(quantile(draws, 0.95), s.q95, 1e-12);
  }
}

TEST_CASE("constant, short and broken chains give NaN", "[diagnostics]") {
  Matrix draws(100, 2);
  std::fill_n(draws.data(), draws.size(), 0.1);
  const Statistics constant = statistics(draws);
  expect(constant.sd == 0 && std::isnan(constant.rhat) && std::isnan(constant.ess_bulk) &&
         std::isnan(constant.ess_tail) && std::isnan(constant.mcse_mean));
  draws(3) = nan;
  expect(std::isnan(statistics(draws).ess_bulk) && std::isnan(statistics(Matrix()).mean) &&
         std::isnan(statistics(Matrix(vector({1}))).rhat));
}

TEST_CASE("streamed moments give the exact mean and sd, and an AR(1) chain's error",
          "[diagnostics]") {
  constexpr Index copies = 400;  // independent, so their mean error is known to 1%
  constexpr int steps = 3000;
  constexpr double phi = 0.8;
  Rng rng(1);
  detail::RunningMoments running(copies);
  Vector x = normals(copies, rng);
  Matrix first(steps, 1);
  for (int k = 0; k < steps; ++k) {
    detail::combine(phi, x, std::sqrt(1 - phi * phi), normals(copies, rng), x);
    const Vector shifted = detail::plus_scaled(x, 1e6, detail::filled(copies, 1));
    running.add(shifted);
    first(k) = shifted[0];
  }
  const std::array<const detail::RunningMoments*, 1> chains{&running};
  const Moments moments = detail::RunningMoments::pool(chains, copies);
  expect_near(moments.mean[0], statistics(first).mean, 1e-8);
  expect_near(moments.sd[0], statistics(first).sd, 1e-9);
  expect_near(detail::dot(moments.mcse, moments.mcse) / copies * steps / ((1 + phi) / (1 - phi)), 1,
              0.055);
}

}  // namespace
}  // namespace support
