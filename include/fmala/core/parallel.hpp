#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <functional>
#include <system_error>
#include <thread>
#include <vector>

#include "fmala/core/spare_threads.hpp"
#include "fmala/core/system/threads.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

/// Runs job(0) ... job(jobs - 1) on up to `threads` threads (0: one per core), the caller's among
/// them. The first exception sets `failed`, which running jobs may watch, and is rethrown. A thread
/// with no job is spare, for the jobs to share their work with.
inline void parallel_for(Index jobs, Index threads, std::atomic<bool>& failed,
                         const std::function<void(Index)>& job) {
  if (threads == 0) threads = usable_cores();
  std::atomic<Index> next = 0;
  std::atomic_flag claimed;
  std::exception_ptr error;
  SpareThreads spare(std::max<Index>(threads - jobs, 0));
  const std::function<void()> work = [&] {
    SpareThreads* const outer = std::exchange(SpareThreads::current(), &spare);
    try {
      for (Index k = next++; k < jobs && !failed; k = next++) job(k);
    } catch (...) {
      if (!claimed.test_and_set()) error = std::current_exception();
      failed = true;
    }
    SpareThreads::current() = outer;
    spare.allow_another();
  };
  std::vector<std::thread> helpers;
  helpers.reserve(std::min(threads, jobs));
  try {
    while (count(helpers) + 1 < std::min(threads, jobs)) helpers.emplace_back(work);
  } catch (const std::system_error&) {
    // The system has no more threads to give; those that started share the jobs.
  }
  work();
  for (std::thread& helper : helpers) helper.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace fmala::detail
