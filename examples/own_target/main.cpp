#include <fmala/fmala.hpp>
#include <iostream>

// Your log density and its gradient: here 1000 independent standard normals.
struct Target {
  fmala::Index dimension() const { return 1000; }
  double log_density(const fmala::Vector& x) const { return -x.squaredNorm() / 2; }
  void gradient(const fmala::Vector& x, fmala::Vector& out) const { out = -x; }
};

int main() {
  const Target target;
  std::cout << fmala::sample(target, fmala::Trajectory<fmala::Mala>{}, {.keep = {0, 1}}).summary();
}
