#pragma once

#include <optional>

#include "fmala/adapt/schedule.hpp"
#include "fmala/adapt/step/step_size.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// A Langevin proposal at its best step size is nearly always rejected far enough into a light
/// tail. So an adapted chain takes a share of its steps with a shorter size, drawn without regard
/// to the state: a mixture of valid kernels, which cannot stick for long. This is the factor.
inline double draw_shortening(double share, Rng& rng) {
  constexpr double halvings = 6;  // from 1/2 to 1/128: no one size suits every depth of a tail
  const double u = share == 0 ? 1 : uniform(rng) / share;
  return u < 1 ? std::exp2(-1 - halvings * u) : 1;
}

/// Chooses the size of each step of a chain that takes single steps.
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

  double next(Rng& rng) const {
    return settings_.fixed ? step_size_ : step_size_ * draw_shortening(settings_.short_share, rng);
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
  Settings settings_;
  Schedule schedule_;
  double step_size_;
  StepSizeAdapter adapter_;
};

}  // namespace fmala::detail
