#pragma once

#include <Eigen/SparseCholesky>

#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// What every factorisation on one pattern shares: the fill-reducing order and the pattern of L.
struct SparseAnalysis {
  std::vector<int> original;                  // the coordinate eliminated at each step
  std::vector<int> upper_starts, upper_rows;  // the reordered upper triangle, by columns
  std::vector<int> upper_sources;             // its entries' slots in Sparse::values()
  std::vector<int> starts, rows;              // L below its diagonal, by columns
  std::vector<int> slots_in_l;                // where L holds each off-diagonal entry of the matrix
};

/// The unit lower factor of P^T L D L^T P, computed by Eigen. It is a template so that programs
/// without a sparse target do not compile it.
template <class S>
class SparseElimination {
  using EigenMatrix = Eigen::SparseMatrix<typename MatrixFor<S>::Scalar>;

  /// Takes a matrix that is already in elimination order, without copying it.
  struct Solver : Eigen::SimplicialLDLT<EigenMatrix, Eigen::Upper, Eigen::NaturalOrdering<int>> {
    explicit Solver(const SparseAnalysis& analysis) {
      const Index d = count(analysis.original);
      upper.resize(d, d);
      upper.resizeNonZeros(count(analysis.upper_rows));
      std::copy(analysis.upper_starts.begin(), analysis.upper_starts.end(), upper.outerIndexPtr());
      std::copy(analysis.upper_rows.begin(), analysis.upper_rows.end(), upper.innerIndexPtr());
      upper.coeffs().setZero();
      this->analyzePattern(upper);
    }
    void run(const Sum<S>& m, const SparseAnalysis& analysis) {
      for (Index k = 0; k < upper.nonZeros(); ++k)
        upper.valuePtr()[k] = m[analysis.upper_sources[k]];
      this->factorize(upper);
    }
    const EigenMatrix& l() const { return this->m_matrix; }
    const Vector& d() const { return this->m_diag; }
    EigenMatrix upper;
  };

  /// Eigen's solvers cannot be copied, and hold nothing between factorisations that a copy needs.
  struct Workshop {
    Workshop() = default;
    Workshop(const Workshop& /*other*/) {}
    Workshop(Workshop&&) noexcept = default;
    Workshop& operator=(Workshop other) noexcept {
      solver = std::move(other.solver);
      return *this;
    }
    ~Workshop() = default;
    std::unique_ptr<Solver> solver;
  };

 public:
  explicit SparseElimination(const S& shape)
      : analysis_(analysis_of(shape)), l_(count(analysis_->rows)) {}

  static std::shared_ptr<const SparseAnalysis> analysis_of(const S& shape) {
    const SparseLayout& layout = shape.pattern().layout();
    std::call_once(layout.analysed, [&] { layout.analysis = analyse(shape); });
    return layout.analysis;
  }

  /// Writes D to `pivots`; false if one is zero.
  bool compute(const Sum<S>& m, Vector& pivots) {
    if (!workshop_.solver) workshop_.solver = std::make_unique<Solver>(*analysis_);
    Solver& solver = *workshop_.solver;
    solver.run(m, *analysis_);
    if (solver.info() != Eigen::Success) return false;
    pivots = solver.d();
    std::copy_n(solver.l().valuePtr(), l_.size(), l_.data());
    return true;
  }

  /// out = L^-1 P in
  void forward(const Vector& in, Vector& out) const {
    const SparseAnalysis& a = *analysis_;
    for (Index j = 0; j < in.size(); ++j) out[j] = in[a.original[j]];
    for (Index j = 0; j < in.size(); ++j) {
      const double value = out[j];
      for (int at = a.starts[j]; at < a.starts[j + 1]; ++at) out[a.rows[at]] -= l_[at] * value;
    }
  }

  /// out = P^T L^-T in; overwrites `in`.
  void backward(Vector& in, Vector& out) const {
    for (Index j = in.size() - 1; j >= 0; --j) {
      in[j] -= column_dot(j, in);
      out[analysis_->original[j]] = in[j];
    }
  }

  /// out = L^T P in
  void upper_times(const Vector& in, Vector& out) const {
    for (Index j = 0; j < in.size(); ++j) out[j] = in[analysis_->original[j]];
    for (Index j = 0; j < in.size(); ++j) out[j] += column_dot(j, out);
  }

  /// Takahashi's recurrence on the pattern of L, which contains that of the matrix.
  void selected_inverse(const Vector& inverse_pivots, S& out) const {
    const SparseAnalysis& a = *analysis_;
    Vector variance = inverse_pivots;
    Vector covariance = filled(l_.size());
    for (Index j = variance.size() - 1; j >= 0; --j) {
      const int end = a.starts[j + 1];
      for (int p = a.starts[j]; p < end; ++p) {
        double total = covariance[p] - l_[p] * variance[a.rows[p]];
        // The later rows of column j are all in column rows[p] too, in the same order.
        for (int q = p + 1, at = a.starts[a.rows[p]]; q < end; ++q, ++at) {
          while (a.rows[at] != a.rows[q]) ++at;
          total -= l_[q] * covariance[at];
          covariance[q] -= l_[p] * covariance[at];
        }
        covariance[p] = total;
        variance[j] -= l_[p] * total;
      }
    }
    const std::vector<int>& diagonal_slots = out.pattern().layout().starts;
    for (Index j = 0; j < variance.size(); ++j)
      out.values()[diagonal_slots[a.original[j]]] = variance[j];
    for (Index at = 0; at < out.values().size(); ++at) {
      if (a.slots_in_l[at] >= 0) out.values()[at] = covariance[a.slots_in_l[at]];
    }
  }

 private:
  double column_dot(Index j, const Vector& x) const {
    const SparseAnalysis& a = *analysis_;
    double total = 0;
    // Downwards, so that the entry solved last is needed last.
    for (int at = a.starts[j + 1] - 1; at >= a.starts[j]; --at) total += l_[at] * x[a.rows[at]];
    return total;
  }

  static std::shared_ptr<const SparseAnalysis> analyse(const S& shape) {
    const Index d = shape.dimension();
    const SparseLayout& layout = shape.pattern().layout();
    auto a = std::make_shared<SparseAnalysis>();

    const Vector ones = filled(count(layout.rows), 1);
    const EigenMatrix lower = Eigen::Map<const EigenMatrix>(d, d, ones.size(), layout.starts.data(),
                                                            layout.rows.data(), ones.data());
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, typename EigenMatrix::StorageIndex>
        order;
    Eigen::AMDOrdering<int>()(lower.template selfadjointView<Eigen::Lower>(), order);
    a->original.assign(order.indices().begin(), order.indices().end());
    std::vector<int> step(d);
    for (int j = 0; j < d; ++j) step[a->original[j]] = j;

    std::vector<std::array<int, 3>> entries;  // column, row and source in the upper triangle
    shape.for_each_entry([&](Index i, Index j, Index at) {
      entries.push_back(
          {std::max(step[i], step[j]), std::min(step[i], step[j]), static_cast<int>(at)});
    });
    std::sort(entries.begin(), entries.end());
    a->upper_starts.assign(d + 1, 0);
    for (const auto& [column, row, source] : entries) {
      a->upper_rows.push_back(row);
      a->upper_sources.push_back(source);
      a->upper_starts[column + 1] = static_cast<int>(a->upper_rows.size());
    }

    Solver solver(*a);
    solver.run(identity_like(shape), *a);
    a->starts.assign(solver.l().outerIndexPtr(), solver.l().outerIndexPtr() + d + 1);
    a->rows.assign(solver.l().innerIndexPtr(), solver.l().innerIndexPtr() + a->starts.back());
    a->slots_in_l.assign(entries.size(), -1);
    for (const auto& [column, row, source] : entries) {
      if (row == column) continue;
      const auto first = a->rows.begin();
      a->slots_in_l[source] = static_cast<int>(
          std::lower_bound(first + a->starts[row], first + a->starts[row + 1], column) - first);
    }
    return a;
  }

  std::shared_ptr<const SparseAnalysis> analysis_;
  Vector l_;
  Workshop workshop_;
};

}  // namespace fmala::detail
