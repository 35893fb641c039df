#include "support/support.hpp"

namespace support {
namespace {

namespace simd = detail::simd;

double worst_ulps(simd::Pack (*ours)(simd::Pack), long double (*exact)(long double), double low,
                  double high, bool logarithmic = false) {
  Rng rng(1);
  double worst = 0;
  for (int k = 0; k < 20000; ++k) {
    const double u = low + (high - low) * uniform(rng);
    const double x = logarithmic ? std::exp(u) : u;
    const long double truth = exact(x);
    worst =
        largest({worst, static_cast<double>(std::abs((ours(simd::splat(x))[0] - truth) / truth)) /
                            0x1p-52});
  }
  return worst;
}

TEST_CASE("vectorised functions are within a few units in the last place", "[core]") {
  expect_near(worst_ulps(simd::exp, expl, -700, 700), 0, 2);
  expect_near(worst_ulps(simd::expm1, expm1l, -2, 2), 0, 4);
  expect_near(worst_ulps(simd::log, logl, -740, 700, true), 0, 2);
  expect_near(worst_ulps(simd::log, logl, 0.5, 2), 0, 2);
  expect_near(worst_ulps(simd::log1p, log1pl, -40, 40, true), 0, 3);
  expect_near(worst_ulps([](simd::Pack x) { return detail::rules::of_softplus(x)[0]; },
                         [](long double x) { return log1pl(expl(x)); }, -40, 10),
              0, 4);
#ifdef __MINGW32__  // whose sinl knows too few digits of pi to judge a large angle
  const std::vector ranges{4.0};
#else
  const std::vector ranges{4.0, 1e5, 1e12};
#endif
  for (const double range : ranges) {
    expect_near(worst_ulps([](simd::Pack x) { return simd::sin_cos(x).sin; }, sinl, -range, range),
                0, 3);
    expect_near(worst_ulps([](simd::Pack x) { return simd::sin_cos(x).cos; }, cosl, -range, range),
                0, 3);
  }
}

TEST_CASE("vectorised functions keep the special values", "[core]") {
  for (const double x : {-inf, -800.0, -745.0, -1.0, 0.0, 5e-324, 709.7, 710.0, inf, nan}) {
    const auto agree = [&](simd::Pack ours, double exact) {
      expect(std::isnan(exact) ? std::isnan(ours[0])
                               : ours[0] == exact || std::abs(ours[0] / exact - 1) < 1e-15,
             detail::number(x).c_str());
    };
    agree(simd::exp(simd::splat(x)), std::exp(x));
    agree(simd::log(simd::splat(x)), std::log(x));
    agree(simd::log1p(simd::splat(x)), std::log1p(x));
    if (x == -745) continue;  // e^x is the least subnormal, which the softplus may round to 0
    agree(detail::rules::of_softplus(simd::splat(x))[0], x > 700 ? x : std::log1p(std::exp(x)));
  }
}

TEST_CASE("a running product neither overflows nor hides a bad factor", "[core]") {
  simd::LogProduct product;
  for (int k = 0; k < 1000; ++k) product.multiply(simd::splat(k % 4 == 0 ? 1e-200 : 1e250));
  expect_near(product.value(), simd::lanes * (750 * 250 - 250 * 200) * std::log(10), 1e-8);
  for (const double bad : {0.0, -1.0, inf, nan}) {
    simd::LogProduct spoiled = product;
    spoiled.multiply(simd::splat(bad));
    spoiled.multiply(simd::splat(bad));
    expect(std::isnan(spoiled.value()));
  }
}

TEST_CASE("the normal quantile inverts the distribution function", "[core]") {
  for (const double p : {1e-15, 1e-6, 0.01, 0.3, 0.5, 0.500001, 0.975})
    expect_near(detail::normal_cdf(detail::normal_quantile(p)), p, 1e-13 * p);
}

}  // namespace
}  // namespace support
