#pragma once

#include <fmala/core/parallel.hpp>
#include <fmala/core/system/terminal.hpp>

namespace fmala::command {

/// How many threads are worth starting: under a batch system or taskset, fewer than the machine
/// has.
inline std::size_t usable_cores() { return fmala::detail::usable_cores(); }

using fmala::detail::os::has_terminal;

}  // namespace fmala::command
