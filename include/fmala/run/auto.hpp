#pragma once

#include "fmala/core/types.hpp"

namespace fmala {

/// The sampler that `sample` runs unless it is given another. Warm-up chooses among trajectories of
/// MALA and fMALA, matched or not, as far as the target has their derivatives; with none it is RWM.
struct Auto {
  Index max_length = 1024;  ///< of a trajectory
};

}  // namespace fmala
