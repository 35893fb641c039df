#pragma once

#include <fmala/output/progress.hpp>

namespace fmala::command {

/// Names a long phase other than sampling, with the time that it has taken, if standard error is a
/// terminal. The cursor stays at the line's start, so that any message writes over it.
class StatusLine {
 public:
  void set(std::string phase) {
    if (drawn_at_ > 0) std::fputs("\033[K", stderr);
    *this = StatusLine();
    phase_ = std::move(phase);
  }

  const std::string& phase() const { return phase_; }

  void show() {
    constexpr double interval = 1;  // seconds; a shorter phase is not worth a line
    if (phase_.empty() || watch_.seconds() < drawn_at_ + interval || ::isatty(STDERR_FILENO) == 0)
      return;
    drawn_at_ = watch_.seconds();
    std::fprintf(stderr, "%s, %.0f s\033[K\r", phase_.c_str(), drawn_at_);
  }

 private:
  std::string phase_;
  fmala::detail::Stopwatch watch_;
  double drawn_at_ = 0;
};

}  // namespace fmala::command
