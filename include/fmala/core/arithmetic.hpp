#pragma once

#include "fmala/core/pack_math.hpp"
#include "fmala/core/text.hpp"

namespace fmala::detail {

/// Catches the floating-point flags that define no macro, such as Clang's -fno-honor-nans, by what
/// they do. The inputs are volatile so that the answers come from the compiled code.
inline void require_sound_arithmetic() {
  static const bool sound = [] {
    volatile double one = 1;
    volatile double zero = 0;
    const double nan = zero / zero;
    const double overflow = one / zero;
    const simd::Pack x = simd::splat(one);
    return std::isnan(nan) && !std::isfinite(nan) && !std::isfinite(overflow) &&
           std::isinf(overflow) && simd::any(x * overflow == infinity) &&
           simd::log(x * zero)[0] == -infinity &&
           std::abs(simd::log(simd::exp(x * 3.0))[0] - 3) < 1e-14 &&
           std::abs(simd::exp(x)[0] - std::exp(one)) < 1e-14;
  }();
  if (!sound) {
    fail<std::logic_error>(
        {"fmala: this program was compiled with a floating-point flag that hides NaN or infinity, "
         "or changes rounding; remove -ffast-math, -fno-honor-nans, -fno-honor-infinities and the "
         "like"});
  }
}

}  // namespace fmala::detail
