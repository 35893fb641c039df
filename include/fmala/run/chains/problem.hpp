#pragma once

#include <bit>

#include "fmala/run/compat/first_format.hpp"
#include "fmala/run/plan/plan.hpp"

namespace fmala::detail {

/// The last of a model's reported values, if there is one for each row of its data. They cost more
/// than all the others, so a chain works them out only as they are needed, and its snapshots hold
/// positions in place of values.
struct RowValues {
  Index first = 0, end = 0;  // they may lie past the values that have names

  /// Writes any `count` of the values, from number `first` on. It owns its model.
  std::function<void(const double* position, Index first, Index count, double* out)> report{};

  explicit operator bool() const { return report != nullptr; }

  /// A short chain needs every step, so the spacing grows with it, up to that of the plan.
  static bool are_due(Index step, Index spacing) {
    constexpr Index steps_per_doubling = 64;
    return step % std::min(spacing, static_cast<Index>(std::bit_floor(static_cast<std::size_t>(
                                        1 + step / steps_per_doubling)))) ==
           0;
  }
};

/// A model and sampler, with their types erased.
struct Problem {
  Index dimension = 0;
  std::string sampler;
  std::string settings;            // whatever else of the sampler a checkpoint must match
  std::vector<std::string> names;  // of the reported values; x[1], x[2], ... if empty
  std::function<void(const Vector&, Vector&)> report;  // empty if they are the position itself
  std::function<Plan()> make_plan;
  std::optional<Index> usually_kept;  // this many of the first values, and otherwise all
  /// The model's own warnings, from the draws of those values.
  std::function<std::vector<Warning>(const Matrix&)> review;
  std::optional<Warning> unidentified;  // if the model shows that no run can converge soon
  std::optional<Warning> boundary;      // if it has one by design; for a run that has not converged
  RowValues rows;
  std::function<double(const Vector&)> log_density;  // at a position
  Origin origin;
  FormerScales former_scales;

  std::shared_ptr<const void> owned_model;  // if it is not the caller's
};

/// Takes the optional members `names()` and `report(x, out)` of a model that outlives `problem`.
template <class Model>
void describe_values(const Model& model, Problem& problem) {
  problem.dimension = static_cast<Index>(model.dimension());
  if constexpr (requires { std::vector<std::string>(model.names()); })
    problem.names = model.names();
  if constexpr (requires(const Vector& x, Vector& out) { model.report(x, out); }) {
    problem.report = [&model](const Vector& x, Vector& out) { model.report(x, out); };
  }
}

}  // namespace fmala::detail
