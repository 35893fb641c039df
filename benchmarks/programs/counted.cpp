// A Stan library's gradient as the C function that fmala, nutpie and walnutpie all take. It counts
// its calls, for compare.py.
#include <algorithm>
#include <atomic>
#include <cmath>

namespace {

/// bs_log_density_gradient
using Gradient = int (*)(const void*, bool, bool, const double*, double*, double*, char**);

struct Counted {
  Gradient gradient = nullptr;
  const void* model = nullptr;
  std::atomic<long> calls = 0;
};

Counted& counted() {
  static Counted only;
  return only;
}

}  // namespace

extern "C" {

void count_calls_of(Gradient gradient, const void* model) {
  counted().gradient = gradient;
  counted().model = model;
}

/// Since the last time that this was asked.
long take_count() { return counted().calls.exchange(0); }

int density(std::size_t d, const double* x, double* gradient, double* value, void* /*unused*/) {
  ++counted().calls;
  if (counted().gradient(counted().model, true, true, x, value, gradient, nullptr) == 0 &&
      std::isfinite(*value) &&
      std::all_of(gradient, gradient + d, [](double own) { return std::isfinite(own); }))
    return 0;
  *value = -HUGE_VAL;
  std::fill_n(gradient, d, 0);
  return 0;
}

/// What nutpie keeps of a draw.
int keep(std::size_t d, std::size_t /*kept*/, const double* x, double* out, void* /*unused*/) {
  std::copy_n(x, d, out);
  return 0;
}
}
