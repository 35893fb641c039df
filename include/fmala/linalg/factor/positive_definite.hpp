#pragma once

#include "fmala/linalg/preconditioner.hpp"

namespace fmala::detail {

/// Gives `out` the precision `m` if that is positive definite. Otherwise it changes the diagonal
/// of `m` until it is: signs first, then by growing factors. The result depends on `m` alone, so
/// a Markov kernel may use it. False, with `out` the identity, if no such change helps.
template <class S>
bool assign_positive_definite(S& m, Preconditioner<S>& out) {
  if (out.try_assign(m)) return true;
  if (all_finite(m.values())) {
    Vector diagonal = diagonal_of(m);
    const std::span<double> entries(diagonal.data(), diagonal.size());
    for (double& entry : entries) entry = std::abs(entry);
    const double typical = sum(all(diagonal)) > 0 ? mean(all(diagonal)) : 1;
    for (double& entry : entries) entry = entry > 1e-200 ? entry : typical;
    const auto attempt = [&](double excess) {
      for (Index i = 0; i < diagonal.size(); ++i) m(i, i) = diagonal[i] * (1 + excess);
      return out.try_assign(m);
    };
    if (attempt(0)) return true;
    for (int power = -10; power < 60; power += 2) {
      // Twice the first excess that works keeps the result away from singular.
      if (attempt(std::ldexp(1.0, power))) return attempt(std::ldexp(2.0, power));
    }
  }
  out.try_assign(identity_like(m));
  return false;
}

}  // namespace fmala::detail
