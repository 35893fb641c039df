#pragma once

#include "fmala/linalg/factor/ldlt.hpp"

namespace fmala {

/// The preconditioner Sigma, held as its precision Q = Sigma^-1 = L L^T. Make one with
/// `fmala::precision` or `fmala::covariance`.
template <Structure S>
class Preconditioner {
 public:
  explicit Preconditioner(S precision)
      : precision_(std::move(precision)),
        factor_(precision_),
        inverse_roots_(dimension()),
        roots_(dimension()) {
    if (dimension() < 1)
      detail::fail({"fmala: the preconditioner has dimension 0; give it the target's"});
    if (!refactor()) {
      detail::fail({"fmala: the preconditioner is not positive definite",
                    detail::all_finite(precision_.values()) ? "" : " (an entry is not finite)",
                    "; pass a covariance, or a precision such as minus the Hessian at the mode"});
    }
  }

  Index dimension() const { return precision_.dimension(); }
  const S& precision() const { return precision_; }
  double log_det_precision() const { return factor_.log_determinant(); }

  /// Sigma on the pattern of the precision.
  void selected_covariance(S& out) const {
    if (!detail::same_shape(out, precision_)) out = precision_;
    factor_.selected_inverse(out);
    detail::mirror(out);
  }

  /// Sigma x
  [[gnu::noinline]] Vector covariance_times(const Vector& x) const {
    Vector out(dimension());
    detail::Scratch scratch;
    solve(detail::simd::read(x), out, detail::simd::write(out), scratch);
    return out;
  }

  /// L^-T z, which is distributed as N(0, Sigma) if z is standard normal.
  [[gnu::noinline]] Vector root_covariance_times(const Vector& z) const {
    Vector out(dimension());
    detail::Scratch scratch;
    colour(detail::simd::read(z), detail::simd::write(out), scratch);
    return out;
  }

  // The members below serve the library's fused loops; see core/pack_loop.hpp.

  /// Takes another precision on the same pattern. After false, only this may be called again.
  bool try_assign(const S& precision) {
    precision_.values() = precision.values();
    return refactor();
  }

  /// sink <- Sigma source
  template <class Source, class Sink>
  void solve(Source source, Vector& work, Sink sink, detail::Scratch& scratch) const {
    factor_.forward(source, detail::simd::write(work), scratch);
    factor_.backward(scaled(detail::simd::read(work), factor_.inverse_pivots()), sink, scratch);
  }

  /// out = L^-1 source
  template <class Source>
  void whiten(Source source, Vector& out, detail::Scratch& scratch) const {
    const auto sink = [to = out.data(), scale = inverse_roots_.data()](
                          auto at, detail::simd::Pack y) { at.put(to, y * at(scale)); };
    factor_.forward(source, sink, scratch);
  }

  /// sink <- L^-T source
  template <class Source, class Sink>
  void colour(Source source, Sink sink, detail::Scratch& scratch) const {
    factor_.backward(scaled(source, inverse_roots_), sink, scratch);
  }

  /// With u = L^-T source:  make_sink(u) <- Sigma make_force(u). `make_force` may read u's
  /// neighbours.
  ///
  /// The three sweeps of a long tridiagonal go block by block, so that each finds in the cache what
  /// the last one left. Those that run downwards start a margin early, and forget that they did.
  template <class Source, class MakeForce, class MakeSink>
  void colour_and_solve(Source source, MakeForce make_force, MakeSink make_sink, Vector& u,
                        Vector& w, detail::Scratch& scratch) const {
    using namespace detail::simd;
    if constexpr (std::is_same_v<S, Banded<1>>) {
      const Index d = dimension();
      const Index block = margin_ > 0 ? 8192 : d;
      double carried = 0;
      for (Index first = 0; first < d; first += block) {
        const Index origin = std::max<Index>(first - lanes, 0);
        const auto reader = [origin](const Vector& v) {
          return [origin, data = v.data()](auto at) { return at.from(origin)(data); };
        };
        const auto writer = [origin](Vector& v) {
          return
              [origin, data = v.data()](auto at, Pack value) { at.from(origin).put(data, value); };
        };
        const Index end = std::min(first + block, d);
        const Index ahead = std::min(end + margin_, d);
        factor_.template sweep<Direction::down>(scaled(source, inverse_roots_), writer(u), origin,
                                                std::min(ahead + margin_, d));
        factor_.template sweep<Direction::up>(make_force(reader(u)), writer(w), first, ahead,
                                              carried);
        carried = w[end - 1 - origin];
        // What this writes past `end`, the next block writes again.
        factor_.template sweep<Direction::down>(scaled(reader(w), factor_.inverse_pivots()),
                                                make_sink(reader(u)), first, ahead);
      }
    } else {
      colour(source, write(u), scratch);
      solve(make_force(read(u)), w, make_sink(read(u)), scratch);
    }
  }

  /// The sink that `uncolour` would be, for a sweep downwards.
  template <class Sink>
  auto uncolour_downwards(Sink sink) const {
    return factor_.upper_times_downwards(
        [sink, by = roots_.data()](auto at, detail::simd::Pack x) { sink(at, x * at(by)); });
  }

  /// A source for L^T source, which undoes `colour`.
  template <class Source>
  auto uncolour(Source source, detail::Scratch& scratch) const {
    return scaled(factor_.upper_times(source, scratch), roots_);
  }

  /// A source for Sigma^(1/2) source.
  template <class Source>
  auto scale_by_sd(Source source) const {
    static_assert(std::is_same_v<S, Diagonal>);
    return scaled(source, inverse_roots_);
  }

 private:
  template <class Source>
  static auto scaled(Source source, const Vector& scale) {
    return [source, by = scale.data()](auto at) { return source(at) * at(by); };
  }

  [[gnu::noinline]] bool refactor() {
    if (!factor_.compute(precision_)) return false;
    detail::simd::for_packs(dimension(), [&](auto at) {
      const auto inverse_root = detail::simd::sqrt(at(factor_.inverse_pivots().data(), 1));
      at.put(inverse_roots_.data(), inverse_root);
      at.put(roots_.data(), 1.0 / inverse_root);
    });
    if constexpr (std::is_same_v<S, Banded<1>>) {
      margin_ = 0;
      for (Index span = 64; span <= 1024 && margin_ == 0 && dimension() > 32768; span *= 2)
        margin_ = factor_.forgets_within(span) ? 2 * span : 0;
    }
    return true;
  }

  S precision_;
  detail::Ldlt<S> factor_;
  Vector inverse_roots_, roots_;  // D^(-1/2) and D^(1/2)
  Index margin_ = 0;              // see colour_and_solve; 0 for a single block
};

namespace detail {

template <class M>
void require_square(const M& m) {
  if (m.rows() != m.cols())
    fail({"fmala: the preconditioner is ", m.rows(), " by ", m.cols(), "; it must be square"});
}

template <class M>
double symmetric_entry(const M& m, Index i, Index j) {
  const double lower = m.coeff(i, j);
  const double upper = m.coeff(j, i);
  if (std::abs(lower - upper) > 1e-8 * std::sqrt(std::abs(m.coeff(i, i) * m.coeff(j, j)))) {
    fail({"fmala: the preconditioner is not symmetric: entry (", i, ", ", j, ") is ", lower,
          " and its mirror image is ", upper, "; fill both triangles"});
  }
  return i == j ? lower : (lower + upper) / 2;
}

template <class S, class M>
S fill_symmetric(S out, const M& m) {
  require_square(m);
  out.for_each_entry(
      [&](Index i, Index j, Index at) { out.values()[at] = symmetric_entry(m, i, j); });
  return out;
}

template <Structure S>
S as_structure(S m) {
  return m;
}

/// An Eigen vector stands for a diagonal.
template <class Derived>
auto as_structure(const Eigen::MatrixBase<Derived>& m) {
  if constexpr (Derived::ColsAtCompileTime == 1) {
    Diagonal out(m.size());
    out.values() = m;
    return out;
  } else {
    return fill_symmetric(Dense(m.rows()), m.eval());
  }
}

template <class Derived>
Diagonal as_structure(const Eigen::DiagonalBase<Derived>& m) {
  return as_structure(Vector(m.diagonal()));
}

template <class Derived>
Sparse as_structure(const Eigen::SparseMatrixBase<Derived>& expression) {
  using Stored = Eigen::SparseMatrix<typename Derived::Scalar>;
  const Stored m = expression;
  require_square(m);
  std::vector<Edge> edges;
  for (Index j = 0; j < m.outerSize(); ++j) {
    for (typename Stored::InnerIterator entry(m, j); entry; ++entry) {
      if (entry.row() != j) edges.emplace_back(entry.row(), j);
    }
  }
  return fill_symmetric(Sparse(SparsePattern(m.rows(), edges)), m);
}

}  // namespace detail

/// Sigma = M^-1, for M a structure or an Eigen matrix (dense, diagonal or sparse).
template <class M>
auto precision(const M& m) {
  return Preconditioner(detail::as_structure(m));
}

/// Sigma = M. The inverse of a banded or sparse M is dense, so only a diagonal one stays O(d).
template <class M>
auto covariance(const M& m) {
  const auto given = detail::as_structure(m);
  using Inverse =
      std::conditional_t<std::is_same_v<decltype(given), const Diagonal>, Diagonal, Dense>;
  Inverse inverse;
  Preconditioner<Inverse>(detail::widen<Inverse>(given, given)).selected_covariance(inverse);
  return Preconditioner<Inverse>(std::move(inverse));
}

}  // namespace fmala
