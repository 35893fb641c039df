// Exits with 0 if the vector functions are right under the flags that it was compiled with.
#include <cstdio>
#include <fmala/core/arithmetic.hpp>

int main() try {
  namespace simd = fmala::detail::simd;
  fmala::detail::require_sound_arithmetic();
  int wrong = 0;
  const auto check = [&](const char* name, double x, simd::Pack ours, double exact) {
    if (std::abs(ours[0] - exact) <= 2e-15 * std::abs(exact)) return;
    std::printf("%s(%g) is %.17g, not %.17g\n", name, x, ours[0], exact);
    ++wrong;
  };
  for (const double size : {1e-20, 1e-5, 0.3, 1.7, 41.5, 700.0}) {
    const volatile double unknown = size;
    const double x = unknown;
    const simd::Pack pack = simd::splat(x);
    check("exp", x, simd::exp(pack), std::exp(x));
    check("exp", -x, simd::exp(-pack), std::exp(-x));
    check("expm1", x, simd::expm1(pack), std::expm1(x));
    check("log", x, simd::log(pack), std::log(x));
    check("log1p", x, simd::log1p(pack), std::log1p(x));
    check("sin", x, simd::sin_cos(pack).sin, std::sin(x));
    check("cos", x, simd::sin_cos(pack).cos, std::cos(x));
  }
  return wrong;
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
