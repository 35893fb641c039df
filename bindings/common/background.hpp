#pragma once

#include <fmala/formula.hpp>
#include <future>
#include <mutex>

namespace fmala::bindings {

/// Called on the host's own thread, with the share of the phase that is done, or NaN. It stops the
/// work by throwing.
using Tick = std::function<void(const std::string& phase, double share)>;

/// Returns work(monitor), which runs on another thread, since an interpreter must be called from
/// its own. Whatever `tick` throws is passed on once the work has stopped.
template <class Work>
auto in_background(const Tick& tick, const Work& work) {
  constexpr std::chrono::milliseconds interval(100);  // too short a wait to notice
  std::mutex guard;
  std::pair<std::string, double> progress{"", NAN};
  const formula::Monitor monitor{{}, [&](std::string_view phase, double share) {
                                   const std::scoped_lock lock(guard);
                                   progress = {std::string(phase), share};
                                 }};
  auto outcome = std::async(std::launch::async, [&] { return work(monitor); });
  try {
    while (outcome.wait_for(interval) != std::future_status::ready) {
      const auto [phase, share] = [&] {
        const std::scoped_lock lock(guard);
        return progress;
      }();
      tick(phase, share);
    }
  } catch (...) {
    monitor.stop.request_stop();
    outcome.wait();
    throw;
  }
  return outcome.get();
}

}  // namespace fmala::bindings
