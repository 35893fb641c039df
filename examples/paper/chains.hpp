#pragma once

#include "study.hpp"

// Chains with their types erased, started from exact draws of their targets.
namespace paper {

struct Chain {
  std::function<fmala::StepInfo(fmala::Rng&)> step;
  std::function<const Vector&()> position;
};

template <class Kernel>
Chain start(Kernel kernel, const Vector& x) {
  const auto state = std::make_shared<typename Kernel::State>(kernel.start(x));
  return {[kernel = std::move(kernel), state](fmala::Rng& rng) { return kernel.step(*state, rng); },
          [state]() -> const Vector& { return state->position(); }};
}

/// One sampler on one family of targets.
struct Sampler {
  std::string name;
  double exponent;
  double optimal_acceptance;
  std::function<Chain(double h, const Vector& x)> start;
  std::function<Vector(Index d, fmala::Rng&)> exact_draw;
};

template <class Family, class Proposal>
Sampler sampler(std::string name, Family family, Proposal proposal) {
  return {std::move(name), Proposal::scaling_exponent, Proposal::optimal_acceptance,
          [=](double h, const Vector& x) {
            Proposal fixed = proposal;
            fixed.step_size = h;
            return start(fmala::MetropolisHastings(family.target(x.size()), fixed), x);
          },
          [=](Index d, fmala::Rng& rng) { return family.draw(d, rng); }};
}

struct Gaussian {
  static auto target(Index d) { return fmala::models::Gaussian(d); }
  static Vector draw(Index d, fmala::Rng& rng) {
    Vector x(d);
    rng.fill_normal(x);
    return x;
  }
};

struct DoubleWell {
  static auto target(Index d) { return fmala::models::double_well(d); }
  /// By rejection from (-4, 4), outside which lies a probability under 1e-25.
  static Vector draw(Index d, fmala::Rng& rng) {
    Vector x(d);
    for (Index i = 0; i < d;) {
      x[i] = 8 * fmala::uniform(rng) - 4;
      if (fmala::uniform(rng) < std::exp(fmala::theory::double_well(x[i])[0] - 0.25)) ++i;
    }
    return x;
  }
};

template <class Alpha>
struct CauchyAr1 {
  Alpha alpha;

  auto target(Index d) const { return fmala::models::cauchy_ar1(d, alpha); }
  Vector draw(Index d, fmala::Rng& rng) const {
    Vector x(d);
    for (Index i = 0; i < d; ++i)
      x[i] =
          alpha(i > 0 ? x[i - 1] : 0.0) + std::tan(std::numbers::pi * (fmala::uniform(rng) - 0.5));
    return x;
  }
};

}  // namespace paper
