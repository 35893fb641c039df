#pragma once

#include "fmala/adapt/step/step_size.hpp"
#include "fmala/kernels/field_orbit.hpp"
#include "fmala/kernels/retried_trajectory.hpp"
#include "fmala/run/blocks/changed_field.hpp"
#include "fmala/run/warm_up/lesson.hpp"

namespace fmala::detail {

/// Matched MALA trajectories as a shared warm-up has tuned them: all of about one length, or each
/// finding its own. The field and the lesson are those of its block.
class LearnedTrajectoryMove final : public Move {
 public:
  struct Settings {
    double gradient_cost;
    Index longest;
    double short_share;
  };

  LearnedTrajectoryMove(Field& field, const Lesson& lesson, const Settings& settings)
      : field_(field), lesson_(lesson), settings_(settings) {
    orbit_.splits_steps = true;
  }

  StepInfo step(const WarmUp* /*warm_up*/, Rng& rng) override {
    StepInfo info;
    for (Index k = 0; k < lesson_.repeats; ++k) {
      const double h = lesson_.step_size * draw_shortening(settings_.short_share, rng);
      info = counted(
          finds_length()
              ? orbit_.step(field_, {h, settings_.longest, variance_}, rng)
              : kernel_.step(field_,
                             {h, draw_length(lesson_.length, settings_.longest, rng), variance_},
                             nullptr, rng));
    }
    return info;
  }

  void adapt(const WarmUp& /*warm_up*/) override {}
  void transfer(Archive& /*archive*/) override {}

  double work() const override {
    return static_cast<double>(lesson_.repeats) * lesson_.usual_steps *
           (settings_.gradient_cost + lesson_.geometry->cost());
  }

  std::optional<double> step_size() const override { return lesson_.step_size; }
  bool step_has_vanished() const override {
    constexpr double least = 1e-7;  // thousands of such steps cross one sd
    return lesson_.step_size < least;
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal =
        finds_length() ? "matched MALA no-U-turn trajectories" : "matched MALA trajectories";
    tuning.length = std::round(lesson_.usual_steps);
    tuning.length_capped = is_near_cap(lesson_.usual_steps, settings_.longest);
  }

 private:
  bool finds_length() const { return lesson_.length == 0; }

  Field& field_;
  const Lesson& lesson_;
  Settings settings_;
  std::function<double(double)> variance_ = matched_variance;
  RetriedTrajectory kernel_;
  FieldOrbit orbit_;
};

}  // namespace fmala::detail
