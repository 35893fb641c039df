#pragma once

#include <Eigen/LU>
#include <Eigen/SparseLU>

#include "fmala/linalg/structure.hpp"

// Gaussian elimination with row exchanges, for the symmetric matrices that are not positive
// definite. compute() returns log |det|, which is not finite if the matrix is singular.
namespace fmala::detail {

template <class S>
class PivotedLu {
  static constexpr Index b = S::bandwidth;

 public:
  explicit PivotedLu(const S& shape) : lu_(3 * b + 2, shape.dimension()) {}

  double compute(const Sum<S>& m) {
    const Index d = m.a.dimension();
    std::fill_n(lu_.data(), lu_.size(), 0.0);
    m.a.for_each_entry([&](Index i, Index j, Index at) { entry(i, j) = entry(j, i) = m[at]; });
    double log_determinant = 0;
    for (Index j = 0; j < d; ++j) {
      const Index last_row = std::min(j + b, d - 1);
      const Index last_column = std::min(j + 2 * b, d - 1);
      Index best = j;
      for (Index i = j + 1; i <= last_row; ++i) {
        if (std::abs(entry(i, j)) > std::abs(entry(best, j))) best = i;
      }
      lu_(3 * b + 1, j) = static_cast<double>(best);
      for (Index k = j; k <= last_column; ++k) std::swap(entry(j, k), entry(best, k));
      log_determinant += std::log(std::abs(entry(j, j)));
      for (Index i = j + 1; i <= last_row; ++i) {
        entry(i, j) /= entry(j, j);
        for (Index k = j + 1; k <= last_column; ++k) entry(i, k) -= entry(i, j) * entry(j, k);
      }
    }
    return log_determinant;
  }

  void solve_in_place(Vector& x) const {
    const Index d = x.size();
    for (Index j = 0; j < d; ++j) {
      std::swap(x[j], x[static_cast<Index>(lu_(3 * b + 1, j))]);
      for (Index i = j + 1; i <= std::min(j + b, d - 1); ++i) x[i] -= entry(i, j) * x[j];
    }
    for (Index i = d - 1; i >= 0; --i) {
      for (Index k = i + 1; k <= std::min(i + 2 * b, d - 1); ++k) x[i] -= entry(i, k) * x[k];
      x[i] /= entry(i, i);
    }
  }

 private:
  // Exchanges widen the upper band from b to 2 b.
  double& entry(Index i, Index j) { return lu_(2 * b + i - j, j); }
  double entry(Index i, Index j) const { return lu_(2 * b + i - j, j); }

  Matrix lu_;  // its last row holds the exchanges; untouched, and so free, until it is needed
};

template <std::same_as<Dense> S>
class PivotedLu<S> {
 public:
  explicit PivotedLu(const S& /*shape*/) {}

  double compute(const Sum<S>& m) {
    lu_.compute(to_matrix(m.stored()));
    double log_determinant = 0;
    for (const double pivot : lu_.matrixLU().diagonal())
      log_determinant += std::log(std::abs(pivot));
    return log_determinant;
  }

  void solve_in_place(Vector& x) const { x = lu_.solve(x).eval(); }

 private:
  Eigen::PartialPivLU<MatrixFor<S>> lu_;
};

template <std::same_as<Sparse> S>
class PivotedLu<S> {
  using EigenMatrix = Eigen::SparseMatrix<typename MatrixFor<S>::Scalar>;

 public:
  explicit PivotedLu(const S& /*shape*/) {}

  double compute(const Sum<S>& sum) {
    const S m = sum.stored();
    if (!all_finite(m.values())) return not_a_number;
    const SparseLayout& layout = m.pattern().layout();
    const Eigen::Map<const EigenMatrix> lower(m.dimension(), m.dimension(), m.values().size(),
                                              layout.starts.data(), layout.rows.data(),
                                              m.values().data());
    lu_ = std::make_shared<Eigen::SparseLU<EigenMatrix>>(
        EigenMatrix(lower.template selfadjointView<Eigen::Lower>()));
    return lu_->info() == Eigen::Success ? lu_->logAbsDeterminant() : not_a_number;
  }

  void solve_in_place(Vector& x) const { x = lu_->solve(x).eval(); }

 private:
  std::shared_ptr<Eigen::SparseLU<EigenMatrix>> lu_;
};

}  // namespace fmala::detail
