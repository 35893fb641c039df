#pragma once

#include "fmala/linalg/sparse.hpp"
#include "fmala/target/concepts.hpp"

namespace fmala::detail {

/// Coefficients that are sampled with the hyperparameters, and so held fixed while the field moves.
/// The field keeps their places, which then hold standard normals that nothing depends on.
class HeldCoefficients {
 public:
  /// So many of the unknowns, from the `first` on.
  [[gnu::cold]] HeldCoefficients(Index first, Index size, const SparsePattern& pattern)
      : first_(first), size_(size) {
    const auto is_held = [&](Index j) { return j >= first && j < first + size; };
    Sparse(pattern).for_each_entry([&](Index i, Index j, Index slot) {
      if (is_held(i) || is_held(j)) slots_.push_back(slot);
    });
  }

  Index size() const { return size_; }

  /// Writes their values into the unknowns.
  void insert(const double* values, double* x) const { std::copy_n(values, size_, x + first_); }

  /// With 0 in their rows and columns.
  Sparse cleared(Sparse matrix) const {
    for (const Index slot : slots_) matrix.values()[slot] = 0;
    return matrix;
  }

  /// From an evaluation with their values inserted, to that of the field at x.
  void add_stand_ins(const Vector& x, Derivatives needs, Evaluation<Sparse>& out) const {
    if (needs >= Derivatives::hessian) out.hessian = cleared(std::move(out.hessian));
    for (Index j = first_; j < first_ + size_; ++j) {
      out.log_density -= x[j] * x[j] / 2;
      if (needs >= Derivatives::gradient) out.gradient[j] = -x[j];
      if (needs >= Derivatives::hessian) out.hessian(j, j) = -1;
      if (needs >= Derivatives::laplacian) out.laplacian[j] = 0;
    }
  }

 private:
  Index first_, size_;
  std::vector<Index> slots_;
};

}  // namespace fmala::detail
