#pragma once

#include <deque>

#include "fmala/adapt/step/step_size.hpp"
#include "fmala/kernels/field_orbit.hpp"
#include "fmala/run/blocks/changed_field.hpp"

namespace fmala::detail {

/// One of the chains of a shared warm-up. It takes no-U-turn trajectories, which need no tuned
/// length, and remembers some of the points on them.
class Explorer {
 public:
  struct Window {
    std::vector<Visit> visits{};
    std::vector<double> log_densities{};           // of the draws, in the geometry's coordinates
    double steps = 0, time = 0, left_support = 0;  // means over the draws

    double draws() const { return static_cast<double>(log_densities.size()); }
    /// Over the first or the second half.
    double mean_log_density(bool second) const {
      const Values own(log_densities);
      return mean(second ? own.subspan(own.size() / 2) : own.first(own.size() / 2));
    }
  };

  /// The fit remembers so many windows. Earlier ones were less settled.
  static constexpr Index windows_kept = 3;

  Explorer(const Evaluator<Diagonal>& target, Rng own, double acceptance)
      : field(target), rng(own), step(first_step, acceptance, largest_matched_step), first_(step) {}

  /// It keeps at most so many `visits`.
  void explore(const Geometry& geometry, Index draws, Index most_steps, Index visits) {
    constexpr Index most_of_a_trajectory = 4;  // more are too alike to help
    if (count(windows) == windows_kept) windows.pop_front();
    Window& window = windows.emplace_back();
    field.place(geometry, position);
    step.restart();
    Index first = 0, wanted = 0, seen = 0;
    // A sample of the states on each trajectory, but for those that were very unlikely.
    FieldOrbit::Exploration exploration;
    exploration.listener = [&](double log_weight) {
      if (wanted == 0 || (log_weight < -1 && uniform(rng) > std::exp(log_weight + 1))) return;
      if (++seen <= wanted) return window.visits.push_back(field.last_visit());
      const auto place = static_cast<Index>(rng() % static_cast<std::uint64_t>(seen));
      if (place < wanted) window.visits[first + place] = field.last_visit();
    };
    for (Index k = 0; k < draws; ++k) {
      poll();
      first = count(window.visits);
      wanted = std::min((k + 1) * visits / draws - first, most_of_a_trajectory);
      seen = 0;
      heat_a_scale(geometry, exploration);
      const double h = step.step_size(), share = 1 / static_cast<double>(draws);
      const StepInfo info = orbit_.step(field, {h, most_steps, variance_}, rng, &exploration);
      const auto steps = static_cast<double>(orbit_.tree.steps);
      const bool left = orbit_.tree.failure > Rejection::non_finite_proposal;
      // To reach a bound after several steps says nothing of their size. To reach it at once says
      // little, and a step that seldom did would be far too short.
      step.update(!left       ? info.acceptance_probability
                  : steps > 1 ? info.acceptance_probability * steps / (steps - 1)
                              : 0.5);
      window.steps += share * steps;
      window.time += share * steps * std::sqrt(h);
      window.left_support += left ? share : 0;
      window.log_densities.push_back(field.at.log_density);
    }
    field.to_model(position);
  }

  /// Goes on from here, with nothing remembered.
  void start_at(const Vector& x) {
    position = x;
    windows.clear();
    step = first_;
  }

  ChangedField field;
  Rng rng;
  Vector position;  // in the model's coordinates
  StepSizeAdapter step;
  std::deque<Window> windows;

 private:
  static constexpr double first_step = 0.1;  // a rough first metric needs a short one

  /// A rule errs most in its parent's far tail, where a chain would then stick, and a short warm-up
  /// seldom goes. So trajectories set out faster along a parent, as often as its children need it.
  void heat_a_scale(const Geometry& geometry, FieldOrbit::Exploration& exploration) {
    constexpr double heat = 2, most_share = 0.5;
    exploration.heat = 1;
    double left = uniform(rng) * std::max(geometry.funnel(), 1.0) / most_share;
    for (const Rule& rule : geometry.change.rules) {
      for (const Rule::Scale& scale : rule.scales) {
        if ((left -= Geometry::funnel_of(scale)) > 0) continue;
        Vector& along = exploration.direction = position;
        geometry.metric.whiten(unit_vector(along.size(), scale.parent), along, field.scratch);
        detail::scale(along, 1 / std::sqrt(dot(along, along)));
        exploration.heat = heat;
        return;
      }
    }
  }

  StepSizeAdapter first_;
  std::function<double(double)> variance_ = matched_variance;
  FieldOrbit orbit_;
};

}  // namespace fmala::detail
