#pragma once

#include "fmala/linalg/preconditioner.hpp"
#include "fmala/target/evaluator.hpp"

// What the parts of a step cost, counted from sizes alone so that no choice depends on a clock. The
// unit is roughly a nanosecond on a 2 GHz core; only ratios matter.
namespace fmala::detail {

struct AlgebraCost {
  double sweep;   // one triangular solve, or a product
  double factor;  // one factorisation
};

/// A sparse matrix must have been factorised once.
template <class S>
AlgebraCost cost_of_algebra(const S& m) {
  const auto d = static_cast<double>(m.dimension());
  if constexpr (std::is_same_v<S, Diagonal>) {
    return {0.3 * d, d};
  } else if constexpr (std::is_same_v<S, Banded<1>>) {
    return {1.2 * d, 4 * d};
  } else if constexpr (is_banded<S>) {
    constexpr double b = S::bandwidth;
    return {(1.5 + 0.6 * b) * d, (5 + 2 * b + 0.25 * b * b) * d};
  } else if constexpr (std::is_same_v<S, Dense>) {
    return {(10 + d / 8) * d, d * d * (3 + d / 20)};
  } else {
    const SparseAnalysis& a = *m.pattern().layout().analysis;
    const auto entries = static_cast<double>(a.values);
    return {3 * d + 0.5 * entries, 10 * d + 4 * entries + 0.06 * a.flops};
  }
}

/// A trajectory of L steps costs fixed + L per_step.
struct TrajectoryCost {
  double fixed = 0;
  double per_step = 0;
};

template <class H>
TrajectoryCost cost_of_trajectory(const Evaluator<H>& target, Derivatives needs,
                                  AlgebraCost algebra) {
  const auto d = static_cast<double>(target.dimension());
  const bool curved = needs >= Derivatives::hessian;
  // The normals, the two ends' densities, and recording the draw; then an evaluation and the mean.
  return {500 + 6 * d + algebra.sweep + (curved ? algebra.factor + 2 * algebra.sweep : 0),
          50 + target.cost(needs) + 0.5 * d + (curved ? 5 : 2) * algebra.sweep};
}

/// The move of a hierarchical model's hyperparameters, with about every other one accepted.
template <class H>
double cost_of_carrying(const Evaluator<H>& field, AlgebraCost algebra) {
  return 3000 + 8 * static_cast<double>(field.dimension()) + field.cost(Derivatives::hessian) +
         1.5 * field.cost(Derivatives::gradient) + algebra.factor + 5 * algebra.sweep;
}

}  // namespace fmala::detail
