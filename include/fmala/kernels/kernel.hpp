#pragma once

#include <concepts>

#include "fmala/core/step_info.hpp"
#include "fmala/random/rng.hpp"

namespace fmala {

/// A Markov transition: `start` makes a state at a point, and `step` advances it.
template <class K>
concept Kernel = requires(K& kernel, const Vector& x, decltype(kernel.start(x))& state, Rng& rng) {
  { kernel.step(state, rng) } -> std::convertible_to<StepInfo>;
  { state.position() } -> std::convertible_to<const Vector&>;
  { state.log_density() } -> std::convertible_to<double>;
};

/// The Metropolis-Hastings test for a finite log ratio.
template <std::uniform_random_bit_generator Generator>
StepInfo accept_or_reject(double log_ratio, Generator& generator) {
  if (!std::isfinite(log_ratio)) return {.rejection = Rejection::non_finite_density};
  const double probability = log_ratio >= 0 ? 1 : std::exp(log_ratio);
  const bool accepted = uniform(generator) < probability;
  return {accepted, probability, accepted ? Rejection::none : Rejection::metropolis};
}

}  // namespace fmala
