#pragma once

namespace fmala::detail {

/// The last point at which a function is positive, or true, given that it is so at `low` and not at
/// `high`.
template <class Function>
double bisect(double low, double high, Function function) {
  for (int iteration = 0; iteration < 100; ++iteration) {
    const double middle = (low + high) / 2;
    (function(middle) > 0 ? low : high) = middle;
  }
  return low;
}

}  // namespace fmala::detail
