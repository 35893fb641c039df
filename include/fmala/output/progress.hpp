#pragma once

#include <atomic>
#include <chrono>

#include <functional>
#include <mutex>

#include "fmala/core/system/terminal.hpp"
#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// One line on standard error, drawn by whichever thread reports when it is due, and wiped at the
/// end. It is silent unless standard error is a terminal.
class Progress {
 public:
  /// It is told what the line would show, which is then not drawn.
  using Listener = std::function<void(std::string_view phase, double share)>;

  /// `heartbeat`, if given, is called with every report, about once a millisecond.
  Progress(double total_steps, bool wanted, std::function<void()> heartbeat = {},
           Listener listener = {})
      : heartbeat_(std::move(heartbeat)),
        listener_(std::move(listener)),
        total_(total_steps),
        shown_(listener_ || (wanted && os::has_terminal())) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (drawn_at_ > 0 && !listener_) os::write_to_terminal("\r\033[K");
  }

  /// Steps that an earlier run did, and that say nothing of the speed of this one.
  void skip(Index steps) { skipped_ += steps; }

  /// Nobody knows how long the search will take, so this shows the time spent, until a chain steps.
  void search_for_start(const char* phase = "searching for a start") {
    if (heartbeat_) heartbeat_();
    if (!shown_ || done_ > 0) return;
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || !take_turn()) return;
    if (listener_) return listener_(phase, not_a_number);
    os::write_to_terminal(join({"\r", phase, ", ", fixed(drawn_at_, 0), " s\033[K"}));
  }

  void advance(Index steps, bool warming_up) {
    if (heartbeat_) heartbeat_();
    if (!shown_) return;
    const auto done = static_cast<double>(done_ += steps);
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || !take_turn()) return;
    const double share = std::min(1.0, (done + static_cast<double>(skipped_)) / total_);
    const char* const phase = warming_up ? "warm-up" : "sampling";
    if (listener_) return listener_(phase, share);
    const std::string bar = pad_right(std::string(static_cast<std::size_t>(30 * share), '#'), 30);
    os::write_to_terminal(
        join({"\r[", bar, "] ", pad_left(fixed(100 * share, 0), 3), "%  ", phase, ", ",
              fixed(drawn_at_ * (1 - share) * total_ / done, 0), " s left\033[K"}));
  }

 private:
  /// Whether the line is due to be drawn again: ten times a second looks continuous.
  bool take_turn() {
    const double now = watch_.seconds();
    if (now < drawn_at_ + 0.1) return false;
    drawn_at_ = now;
    return true;
  }

  std::function<void()> heartbeat_;
  Listener listener_;
  double total_;
  bool shown_;
  std::atomic<Index> done_ = 0;
  std::atomic<Index> skipped_ = 0;
  std::mutex mutex_;
  Stopwatch watch_;
  double drawn_at_ = 0;
};

}  // namespace fmala::detail
