#pragma once

#include "fmala/proposals/trajectory.hpp"

namespace fmala {

/// Trajectories of P that find their own length, for `sample`. Each doubles in a random direction
/// until it turns back, and one of its states is chosen by their weights. NoUTurn<Mala> is the
/// no-U-turn sampler, NUTS; NoUTurn<Fmala> is its counterpart of higher order.
template <Proposal P>
struct NoUTurn {
  P base{};
  std::optional<double> step_size{};
  Index max_length = 1024;
};

}  // namespace fmala
