#include <fmala/fmala.hpp>
#include <iostream>

namespace lpdf = fmala::lpdf;

int main() {
  // 1000 Poisson counts whose log rate x follows an AR(1) path.
  std::vector<int> counts(1000);
  for (int t = 0; t < 1000; ++t) counts[t] = t / 100 % 4;

  const auto target = fmala::sum_of_terms<fmala::Banded<1>>(
      1000, fmala::windows<2>([](auto a, auto b) { return lpdf::normal(b, 0.98 * a, 0.2); }),
      fmala::sites([](auto x, auto y) { return lpdf::poisson_log(y, x); }, counts));

  std::cout << fmala::sample(target, {.keep = {50, 150, 350}}).summary();
}
