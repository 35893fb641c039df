#pragma once

#include "fmala/core/step_info.hpp"
#include "fmala/kernels/field.hpp"

namespace fmala::detail {

/// The path of MALA on a field, for `integrate`. Its acceleration is the force, and it monitors
/// minus the energy. The momentum is half a step ahead of the point.
struct HamiltonianPath {
  Field& field;
  Field::Point& at;
  Vector& momentum;
  double step, variance;
  double value = 0;

  const Vector& position() const { return at.position; }
  static Rejection finish() { return Rejection::none; }

  double arrive() {
    field.evaluate(at);
    const auto kick = [p = momentum.data(), f = at.force.data(), half = step / 2](auto i) {
      const simd::Pack here = i(p) + half * i(f);
      i.put(p, here + half * i(f));
      return here;
    };
    return value = at.log_density - simd::squared_norm(momentum.size(), kick) / (2 * variance);
  }

  Rejection fault() const {
    return !std::isfinite(at.log_density) ? Rejection::non_finite_density
           : all_finite(at.force)         ? Rejection::non_finite_proposal
                                          : Rejection::non_finite_derivative;
  }

  Rejection advance() {
    field.metric->advance(step, momentum, at.position, field.scratch);
    return Rejection::none;
  }
};

}  // namespace fmala::detail
