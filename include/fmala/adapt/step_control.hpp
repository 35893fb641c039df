#pragma once

#include <optional>

#include "fmala/adapt/schedule.hpp"
#include "fmala/adapt/step_size.hpp"
#include "fmala/core/step_info.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Chooses the size of each step of a chain.
///
/// A Langevin proposal at its best step size is nearly always rejected far enough into a light
/// tail. So an adapted chain takes a share of its steps with a shorter size, drawn without regard
/// to the state: a mixture of valid kernels, which cannot stick for long.
class StepControl {
 public:
  struct Settings {
    double initial;
    double largest;
    double target_acceptance;
    double short_share;
    bool fixed;  ///< `initial` is the user's, and is left only to get through the transient
  };

  StepControl(const Settings& settings, Schedule schedule)
      : settings_(settings),
        schedule_(schedule),
        step_size_(settings.initial),
        adapter_(settings.initial, settings.target_acceptance,
                 settings.fixed ? settings.initial : settings.largest) {}

  double step_size() const { return step_size_; }

  /// One step of `kernel`, at the next size.
  template <class Kernel>
  StepInfo step(Kernel& kernel, typename Kernel::State& state, Rng& rng) const {
    const double h = next(rng);
    if (h != kernel.step_size()) kernel.set_step_size(h);
    return kernel.step(state, rng);
  }

  /// After warm-up step number `step`.
  void update(Index step, double acceptance_probability) {
    if (settings_.fixed && !schedule_.in_transient(step)) return;
    adapter_.update(acceptance_probability);
    if (schedule_.ends_transient(step) || schedule_.window(step).ends_at(step)) adapter_.restart();
    step_size_ =
        std::min(schedule_.is_last(step) ? adapter_.averaged_step_size() : adapter_.step_size(),
                 settings_.largest);
    if (settings_.fixed && schedule_.ends_transient(step)) step_size_ = settings_.initial;
  }

  void transfer(Archive& archive) {
    archive.field("step_size", step_size_);
    if (!(step_size_ > 0) || !std::isfinite(step_size_)) Archive::damaged("step_size");
    adapter_.transfer(archive);
  }

 private:
  double next(Rng& rng) const {
    if (settings_.fixed || settings_.short_share == 0) return step_size_;
    const double u = uniform(rng) / settings_.short_share;
    return u < 1 ? step_size_ * std::exp2(-1 - 6 * u) : step_size_;
  }

  Settings settings_;
  Schedule schedule_;
  double step_size_;
  StepSizeAdapter adapter_;
};

}  // namespace fmala::detail
