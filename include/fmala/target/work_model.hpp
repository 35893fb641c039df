#pragma once

#include "fmala/linalg/preconditioner.hpp"
#include "fmala/target/evaluator.hpp"

// What the parts of a step cost, counted from sizes alone so that no choice depends on a clock. The
// unit is roughly a nanosecond on a 2 GHz core; only ratios matter.
namespace fmala::detail {

// The coefficients below are measured costs, not settings. Each formula is a count of the entries
// that its loops touch, times what an entry takes there.

struct AlgebraCost {
  double sweep;   // one triangular solve, or a product
  double factor;  // one factorisation
};

inline AlgebraCost cost_of_dense_algebra(double d) {
  const double sweep_per_row = 10 + d / 8, factor_per_entry = 3 + d / 20;
  return {sweep_per_row * d, d * d * factor_per_entry};
}

/// A sparse matrix must have been factorised once.
template <class S>
AlgebraCost cost_of_algebra(const S& m) {
  const auto d = static_cast<double>(m.dimension());
  if constexpr (std::is_same_v<S, Diagonal>) {
    constexpr double product_per_entry = 0.3;  // in vector registers; a root or a log takes 1
    return {product_per_entry * d, d};
  } else if constexpr (std::is_same_v<S, Banded<1>>) {
    constexpr double sweep_per_row = 1.2, factor_per_row = 4;  // chunks run side by side
    return {sweep_per_row * d, factor_per_row * d};
  } else if constexpr (is_banded<S>) {
    constexpr double b = S::bandwidth;
    constexpr double sweep_per_row = 1.5 + 0.6 * b, factor_per_row = 5 + 2 * b + 0.25 * b * b;
    return {sweep_per_row * d, factor_per_row * d};
  } else if constexpr (std::is_same_v<S, Dense>) {
    return cost_of_dense_algebra(d);
  } else {
    const SparseAnalysis& a = *m.pattern().layout().analysis;
    const auto entries = static_cast<double>(a.values);
    // Both pay for each column's indices. A factorisation also scatters each entry, and does its
    // arithmetic in vector registers.
    constexpr double sweep_per_column = 3, sweep_per_entry = 0.5;
    constexpr double factor_per_column = 10, factor_per_entry = 4, factor_per_flop = 0.06;
    return {sweep_per_column * d + sweep_per_entry * entries,
            factor_per_column * d + factor_per_entry * entries + factor_per_flop * a.flops};
  }
}

/// Of recording, writing and summarising one draw of a regression.
inline double cost_of_draw(Index parameters, Index unknowns, Index rows) {
  constexpr double per_draw = 3000, per_parameter = 250, per_unknown = 3, per_row = 0.5;
  return per_draw + per_parameter * static_cast<double>(parameters) +
         per_unknown * static_cast<double>(unknowns) + per_row * static_cast<double>(rows);
}

/// A trajectory of L steps costs fixed + L per_step.
struct TrajectoryCost {
  double fixed = 0;
  double per_step = 0;
};

/// A trajectory's normal draws, and the record of its outcome.
inline double cost_of_noise(Index d) { return 500 + 6 * static_cast<double>(d); }

template <class H>
TrajectoryCost cost_of_trajectory(const Evaluator<H>& target, Derivatives needs,
                                  AlgebraCost algebra) {
  const auto d = static_cast<double>(target.dimension());
  const bool curved = needs >= Derivatives::hessian;
  const double density_at_end = curved ? algebra.factor + 2 * algebra.sweep : 0;
  constexpr double per_call = 50, update_per_coordinate = 0.5;
  const double sweeps_for_mean = curved ? 5 : 2;
  return {
      cost_of_noise(target.dimension()) + algebra.sweep + density_at_end,
      per_call + target.cost(needs) + update_per_coordinate * d + sweeps_for_mean * algebra.sweep};
}

/// The move of a hierarchical model's hyperparameters, with about every other one accepted.
template <class H>
double cost_of_carrying(const Evaluator<H>& field, AlgebraCost algebra) {
  const double new_target_and_copies = 3000 + 8 * static_cast<double>(field.dimension());
  constexpr double gradients = 1.5, sweeps = 5;
  return new_target_and_copies + field.cost(Derivatives::hessian) +
         gradients * field.cost(Derivatives::gradient) + algebra.factor + sweeps * algebra.sweep;
}

}  // namespace fmala::detail
