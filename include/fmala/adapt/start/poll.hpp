#pragma once

#include <functional>

namespace fmala::detail {

/// The search for a start calls this every few evaluations or factorisations. It may show progress,
/// or throw to abandon the search. It has no other effect on the result.
using Poll = std::function<void()>;

inline void never_stop() {}

}  // namespace fmala::detail
