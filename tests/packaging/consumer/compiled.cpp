#include <fmala/fmala.hpp>

/// In a shared library of the user's.
int check_a_fit() {
  const auto target = fmala::sum_of_terms<fmala::Banded<1>>(
      3, fmala::sites([](auto x) { return -square(x - 2) / 2; }));
  const fmala::Statistics first =
      fmala::sample(target, {.warmup = 100, .draws = 200}).summary().rows[0];
  return std::abs(first.mean - 2) < 4 * first.mcse_mean ? 0 : 1;
}
