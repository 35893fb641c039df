#include <fmala/fmala.hpp>
#include <iostream>

int main() {
  // 1000 Poisson counts whose log rate x follows an AR(1) path.
  std::vector<int> counts(1000);
  for (int t = 0; t < 1000; ++t) counts[t] = t / 100 % 4;

  const auto target = fmala::sum_of_terms<fmala::Banded<1>>(
      1000, fmala::windows<2>([](auto a, auto b) { return -10 * square(b - 0.98 * a); }),
      fmala::sites([](auto x, auto y) { return y * x - exp(x); }, counts));

  std::cout << fmala::sample(target, fmala::Fmala{}, {.keep = {50, 150, 350}}).summary();
}
