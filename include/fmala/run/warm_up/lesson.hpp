#pragma once

#include "fmala/adapt/variables/geometry.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// What a shared warm-up hands to one chain.
struct Lesson {
  Vector position{};
  std::shared_ptr<const Geometry> geometry{};
  double step_size = 0;
  double length = 0;       // 0 if each trajectory is to find its own
  double usual_steps = 0;  // of a trajectory
  Index repeats = 1;       // trajectories in a draw
  Modes modes{};
  bool has_neck = false;  // of a funnel, in a long tail
};

}  // namespace fmala::detail
