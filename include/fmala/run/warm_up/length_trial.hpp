#pragma once

#include "fmala/adapt/step/length_choice.hpp"
#include "fmala/kernels/retried_trajectory.hpp"
#include "fmala/run/warm_up/explorer.hpp"

namespace fmala::detail {

/// An explorer's part in choosing one length for the trajectories. It tries lengths about a given
/// time, and adapts its step meanwhile.
struct LengthTrial {
  Explorer& explorer;
  const std::vector<Index>& watched;  // coordinates of the model
  JumpCurves curves;
  StepSizeAdapter step;
  double accepted = 0, tries = 0;

  static Vector part_of(const Vector& x, const std::vector<Index>& watched) {
    Vector part(count(watched));
    for (Index k = 0; k < part.size(); ++k) part[k] = x[watched[k]];
    return part;
  }

  void run(const Geometry& geometry, Index draws, double time, Index longest) {
    ChangedField& field = explorer.field;
    field.place(geometry, explorer.position);
    const std::function<double(double)> variance = matched_variance;
    const Watcher watcher = [&](Index k, const Vector& /*y*/) {
      curves.visit(k, part_of(field.last_position(), watched));
    };
    RetriedTrajectory kernel;
    for (Index k = 0; k < draws; ++k) {
      poll();
      const double h = step.step_size();
      const double length = std::min(trial_length(std::max(1.0, time / std::sqrt(h)), explorer.rng),
                                     static_cast<double>(longest));
      curves.begin(part_of(explorer.position, watched), nullptr, std::sqrt(h));
      const StepInfo info = kernel.step(
          field, {h, draw_length(length, longest, explorer.rng), variance}, &watcher, explorer.rng);
      field.to_model(explorer.position);
      curves.accept(part_of(explorer.position, watched));
      if (!curves.end(kernel.first_probability, info.rejection, length, acceptance())) continue;
      step.update(kernel.first_probability);
      accepted += kernel.first_probability;
      tries += 1;
    }
  }

  double acceptance() const { return (accepted + 1) / (tries + 1); }
};

}  // namespace fmala::detail
