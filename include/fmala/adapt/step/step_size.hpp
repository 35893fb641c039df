#pragma once

#include <algorithm>

#include "fmala/core/archive.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Robbins-Monro on log h towards a target acceptance rate. The gain falls only when the error
/// changes sign (Kesten's rule), so a step that is wrong by orders of magnitude recovers quickly.
/// The final step is the average of the iterates, whose acceptance is the target without the
/// upward bias of dual averaging. The iterates may pass the largest step, or noise could only pull
/// their average below it.
class StepSizeAdapter {
 public:
  StepSizeAdapter(double initial, double target, double largest)
      : target_(target),
        log_largest_(std::log(std::min(largest, largest_ever))),
        log_step_(std::log(initial)) {}

  double step_size() const { return capped(log_step_); }
  double averaged_step_size() const {
    return capped(averaged_ > 0 ? log_sum_ / averaged_ : log_step_);
  }

  void update(double acceptance_probability) {
    const double error = acceptance_probability - target_;
    if (error * last_error_ < 0) crossings_ += 1;
    last_error_ = error;
    log_step_ = std::clamp(log_step_ + first_gain * error * std::pow(1 + crossings_, -decay),
                           log_smallest, log_largest_ + headroom);
    if (crossings_ < crossings_to_settle && log_step_ < log_largest_) return;  // still on its way
    log_sum_ += log_step_;
    averaged_ += 1;
  }

  /// Forgets the past, after the kernel has changed.
  void restart() {
    log_step_ = std::log(averaged_step_size());
    crossings_ = std::min(crossings_, crossings_after_restart);
    log_sum_ = 0;
    averaged_ = 0;
  }

  void transfer(Archive& archive) {
    for (double* value : {&log_step_, &last_error_, &crossings_, &log_sum_, &averaged_})
      archive.field("step_size.state", *value);
  }

 private:
  /// The gain after n changes of sign is first_gain (1 + n)^-decay. Averaging needs a decay between
  /// a half and 1, and the first gain lets one rejection about halve the step.
  static constexpr double first_gain = 1.5, decay = 0.7;
  /// Until the error has changed sign this often, the iterates would bias the average.
  static constexpr double crossings_to_settle = 8;
  /// A new kernel's step is near the old one's, so a restart does not go back to the first gain.
  static constexpr double crossings_after_restart = 2;
  /// Steps lie within 1e-100 and 1e100, so that their squares and cubes are finite and not 0.
  static constexpr double log_smallest = -230, largest_ever = 1e100;
  static constexpr double headroom = 0.5;  // in log h, past the largest step

  double capped(double log_step) const { return std::exp(std::min(log_step, log_largest_)); }

  double target_;
  double log_largest_;
  double log_step_;
  double last_error_ = 0;
  double crossings_ = 0;
  double log_sum_ = 0;
  double averaged_ = 0;
};

/// A Langevin proposal at its best step size is nearly always rejected far enough into a light
/// tail. So an adapted chain takes a share of its steps with a shorter size, drawn without regard
/// to the state: a mixture of valid kernels, which cannot stick for long. This is the factor.
inline double draw_shortening(double share, Rng& rng) {
  constexpr double halvings = 6;  // from 1/2 to 1/128: no one size suits every depth of a tail
  const double u = share == 0 ? 1 : uniform(rng) / share;
  return u < 1 ? std::exp2(-1 - halvings * u) : 1;
}

}  // namespace fmala::detail
