#pragma once

#include <string>

#include "fmala/core/types.hpp"

namespace fmala {

/// What warm-up chose for one chain. Its step size is in ChainStatistics.
struct Tuning {
  std::string proposal{};
  double length = 0;           ///< the mean number of steps in a trajectory; 0 for a plain proposal
  bool length_capped = false;  ///< max_length kept it from being longer
  Index field_steps = 0;    ///< moves of the field in a sweep; 0 if the model is not hierarchical
  std::string structure{};  ///< what a search found, in words; empty if there was none
};

}  // namespace fmala
