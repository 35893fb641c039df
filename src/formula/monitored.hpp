#pragma once

#include <fmala/core/poll.hpp>
#include <fmala/formula.hpp>
#include <fmala/output/progress.hpp>

namespace fmala::formula::detail {

/// Returns work(), whose polls go to the monitor.
template <class Work>
auto monitored(const Monitor& monitor, std::string_view phase, const Work& work) {
  constexpr double interval = 0.1;  // seconds, as for Options::on_progress
  const fmala::detail::Stopwatch watch;
  double due = 0;
  const fmala::detail::Polling polling([&] {
    if (monitor.on_progress && watch.seconds() >= due) {
      due = watch.seconds() + interval;
      monitor.on_progress(phase, NAN);
    }
    if (monitor.stop.stop_requested()) throw fmala::detail::Abandoned();
  });
  try {
    fmala::detail::poll();
    return work();
  } catch (const fmala::detail::Abandoned&) {
    throw Stopped();
  }
}

}  // namespace fmala::formula::detail
