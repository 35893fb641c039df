#pragma once

#include <algorithm>
#include <thread>

#include "fmala/core/types.hpp"

#ifdef __linux__
#include <sched.h>
#endif
#if defined(__MINGW32__) && !defined(__clang__)
#include <cxxabi.h>
#endif

namespace fmala::detail {

/// The cores that this thread may run on: under a batch system or taskset, not all the machine's.
inline Index usable_cores() {
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return CPU_COUNT(&allowed);
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

/// A thread_local T, for each place that calls this with its own `[] {}`.
template <class T, class Place>
T& per_thread(Place /*place*/) {
#if defined(__MINGW32__) && !defined(__clang__)
  // MinGW's GCC may free a thread's variables before it runs their destructors.
  thread_local T* own = nullptr;
  if (own == nullptr)
    abi::__cxa_thread_atexit([](void* made) { delete static_cast<T*>(made); }, own = new T(),
                             nullptr);
  return *own;
#else
  thread_local T own;
  return own;
#endif
}

}  // namespace fmala::detail
