#include <fmala/fmala.hpp>

struct Normal {
  static Eigen::Index dimension() { return 3; }
  static double log_density(const fmala::Vector& x) { return -x.squaredNorm() / 2; }
};

int main() {
  const fmala::MetropolisHastings kernel(Normal{}, fmala::Rwm{.step_size = 1});
  auto state = kernel.start(fmala::Vector::Zero(3));
  fmala::Rng rng(1, 0);
  for (int k = 0; k < 100; ++k) kernel.step(state, rng);
  return state.log_density() < 0 ? 0 : 1;
}
