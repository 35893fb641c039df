#pragma once

#include "fmala/core/types.hpp"

namespace fmala::detail {

/// Buffers for the structures that cannot fuse their operations. Narrow ones never touch them.
struct Scratch {
  Vector in, out, product;
};

}  // namespace fmala::detail
