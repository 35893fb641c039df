#pragma once

#include "fmala/proposals/proposal.hpp"

namespace fmala {

/// L steps of P under one accept test. With m(x) the mean of P's proposal q(x, .):
///   x_1 ~ q(x_0, .),    x_(k+1) = 2 m(x_k) - x_(k-1),
///   and x_L is accepted by the ratio pi(x_L) q(x_L, x_(L-1)) / (pi(x_0) q(x_0, x_1)).
/// L = 1 is P itself, and Trajectory<Mala> is leapfrog Hamiltonian Monte Carlo.
template <Proposal P>
struct Trajectory {
  static_assert(P::needs >= Derivatives::gradient,
                "fmala::Trajectory needs a proposal with a drift, which a random walk lacks");
  static_assert(!detail::HasLength<P>, "fmala::Trajectory: this is a trajectory already");

  P base{};
  std::optional<double> step_size{};
  std::optional<Index> length{};  ///< the mean of L, which is drawn anew for each trajectory
  Index max_length = 1024;        ///< for a length that is not given

  static constexpr Derivatives needs = P::needs;
  static constexpr bool follows_trajectories = true;
  /// Over a fixed time the log ratio is O(h) for MALA, and O(h^2) for the fifth-order schemes.
  static constexpr bool second_order = P::scaling_exponent < 0.25;
  static constexpr double scaling_exponent = second_order ? 1.0 / 4 : 1.0 / 2;
  static constexpr double optimal_acceptance = second_order ? 0.8 : 0.75;
  std::string name() const { return detail::name_of(base) + " trajectories"; }

  void validate() const {
    detail::validate(base);
    for (const Index steps : {length.value_or(1), max_length}) {
      if (steps < 1 || steps > 1'000'000'000)
        detail::fail({"fmala::Trajectory: a length of ", steps,
                      " was given; length and max_length must be from 1 to 1e9"});
    }
  }

  template <class S>
  using Gaussian = typename P::template Gaussian<S>;

  void build(const auto& at, double h, auto& q) const { base.build(at, h, q); }
  double variance_factor(double h) const { return detail::variance_factor(base, h); }
  double max_step_size() const { return detail::max_step_size(base); }
};

}  // namespace fmala
