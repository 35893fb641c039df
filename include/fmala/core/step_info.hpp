#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace fmala {

/// Why a proposal was not accepted.
enum class Rejection {
  none,                   ///< it was accepted
  metropolis,             ///< the ordinary accept-reject draw
  non_finite_proposal,    ///< the proposed point overflowed, or a trajectory blew up
  non_finite_density,     ///< the log density there is NaN or infinite
  non_finite_derivative,  ///< a derivative there is NaN or infinite
  degenerate_proposal,    ///< the proposal's covariance is singular, or overflows, at either end
};

inline constexpr std::size_t rejection_kinds = 6;

constexpr std::string_view describe(Rejection reason) {
  constexpr std::array<std::string_view, rejection_kinds> text{
      "accepted",
      "rejected by the Metropolis-Hastings test",
      "the proposed point is not finite",
      "the log density is not finite",
      "a derivative is not finite",
      "the proposal's covariance is singular or overflows"};
  return text.at(static_cast<std::size_t>(reason));
}

struct StepInfo {
  bool accepted = false;
  double acceptance_probability = 0;  ///< always in [0, 1]
  Rejection rejection = Rejection::none;
};

}  // namespace fmala
