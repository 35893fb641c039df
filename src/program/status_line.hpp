#pragma once

#include <fmala/output/progress.hpp>

namespace fmala::command {

/// Names a long phase other than sampling, with the time that it has taken, if standard error is a
/// terminal. The cursor stays at the line's start, so that any message writes over it.
class StatusLine {
 public:
  void set(std::string phase) {
    if (drawn_at_ > 0) fmala::detail::os::write_to_terminal("\033[K");
    *this = StatusLine();
    phase_ = std::move(phase);
  }

  const std::string& phase() const { return phase_; }

  void show() {
    constexpr double interval = 1;  // seconds; a shorter phase is not worth a line
    if (phase_.empty() || watch_.seconds() < drawn_at_ + interval ||
        !fmala::detail::os::has_terminal())
      return;
    drawn_at_ = watch_.seconds();
    fmala::detail::os::write_to_terminal(phase_ + ", " + fmala::detail::fixed(drawn_at_, 0) +
                                         " s\033[K\r");
  }

 private:
  std::string phase_;
  fmala::detail::Stopwatch watch_;
  double drawn_at_ = 0;
};

}  // namespace fmala::command
