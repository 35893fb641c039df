#pragma once

#include <optional>
#include <string>

#include "fmala/linalg/local.hpp"
#include "fmala/target/concepts.hpp"

namespace fmala {

/// A proposal sets a Gaussian from the derivatives at a point; see docs/tasks/kernels.md. It may
/// also have `name()`, `validate()`, `max_step_size()` and `variance_factor(h)`.
template <class P>
concept Proposal = requires(const P& proposal, const Local<Diagonal>& at,
                            typename P::template Gaussian<Diagonal>& q) {
  { P::needs } -> std::convertible_to<Derivatives>;
  { P::scaling_exponent } -> std::convertible_to<double>;
  { P::optimal_acceptance } -> std::convertible_to<double>;
  { proposal.step_size } -> std::convertible_to<std::optional<double>>;
  proposal.build(at, 1.0, q);
};

namespace detail {

template <class P>
concept HasLength = P::follows_trajectories;

template <class P>
double variance_factor(const P& proposal, double h) {
  if constexpr (requires { proposal.variance_factor(h); }) {
    return proposal.variance_factor(h);
  } else {
    return 1;
  }
}

template <class P>
std::string name_of(const P& proposal) {
  if constexpr (requires { std::string(proposal.name()); }) {
    return std::string(proposal.name());
  } else {
    return "custom";
  }
}

template <class P>
void validate(const P& proposal) {
  if constexpr (requires { proposal.validate(); }) proposal.validate();
}

template <class P>
double max_step_size(const P& proposal) {
  if constexpr (requires { proposal.max_step_size(); }) {
    return proposal.max_step_size();
  } else {
    return std::numeric_limits<double>::max();
  }
}

/// The step size that the user fixed, if any. A wrapper defers to the proposal that it wraps.
template <class P>
std::optional<double> fixed_step_size(const P& proposal) {
  const std::optional<double> own = proposal.step_size;
  if constexpr (requires { proposal.base.step_size; }) {
    if (!own) return fixed_step_size(proposal.base);
  }
  return own;
}

}  // namespace detail
}  // namespace fmala
