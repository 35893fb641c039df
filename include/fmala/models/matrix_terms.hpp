#pragma once

#include "fmala/core/system/threads.hpp"
#include "fmala/linalg/preconditioner.hpp"
#include "fmala/models/calculus/sparse_design.hpp"
#include "fmala/models/terms.hpp"

// The terms that are given by a sparse or banded matrix.
namespace fmala {
namespace detail {

/// Whether two of Eigen's sparse matrices, of one type, have the same entries; or only the same
/// pattern.
template <class M>
bool same_entries(const M& known, const M& given, bool values) {
  if (known.rows() != given.rows() || known.cols() != given.cols()) return false;
  for (Index j = 0; j < known.outerSize(); ++j) {
    typename M::InnerIterator a(known, j);
    typename M::InnerIterator b(given, j);
    for (; a && b; ++a, ++b) {
      if (a.index() != b.index() || (values && a.value() != b.value())) return false;
    }
    if (a || b) return false;
  }
  return true;
}

/// What `make` builds from one of Eigen's sparse matrices, remembered beside it.
template <class Made, class M, class Make>
std::shared_ptr<const Made> made_from(const M& given, bool values, Make make) {
  using Both = std::pair<M, Made>;
  const auto both = Memo::recall<Both>(
      [&](const Both& known) { return same_entries(known.first, given, values); },
      [&] { return Both(given, make()); });
  return {both, &both->second};
}

/// Where a term's matrix lies among the unknowns: on all of them, or on a block.
struct Placing {
  Index first = 0;
  std::optional<Index> size{};

  void check(Index columns, Index dimension, TermNumber who, const char* what) const {
    if (columns != size.value_or(dimension) || first + columns > dimension) {
      who.fail({"the ", what, " has ", columns, " columns but ",
                size ? "its block has " : "the dimension is ", size.value_or(dimension),
                size ? " unknowns" : "; name its block with .over(block)"});
    }
  }
};

template <class Design, class Function, std::size_t K>
struct SparseRowTerms {
  std::shared_ptr<const Design> design;
  Function function;
  std::array<Datum, K> data;
  Placing place{};

  /// The matrix has a column for each unknown of this block.
  SparseRowTerms over(const Block& block) const {
    return {design, function, data, {block.first(), block.size()}};
  }

  double cost(Index /*dimension*/, bool third) const { return design->cost(third); }
  bool same_as(const SparseRowTerms& other) const {
    return same_formula(function, data, other.function, other.data);
  }

  void check(Index dimension, TermNumber who) const {
    place.check(design->cols(), dimension, who, "design matrix");
    who.require_data(data, design->rows(), "rows");
  }

  template <class H>
  Coupling coupling(Index /*dimension*/) const {
    return {.pairs = [matrix = design.get(), first = place.first](
                         const PairVisitor& visit) { matrix->for_pairs(first, visit); },
            .identity = design,
            .offset = place.first,
            .lay_track = [matrix = design.get()](
                             std::span<const int> slots) { return matrix->lay_track(slots); }};
  }

  template <class H>
  double add(Stretch stretch, const Wiring& wiring, const Vector& x, Derivatives needs,
             const H& sigma, Evaluation<H>& out) const {
    return stretch.end == x.size()
               ? add_rows(*design, place.first, function, data, wiring, x, needs, sigma, out)
               : 0;
  }
};

template <Structure S>
struct GaussianTerm {
  std::shared_ptr<const S> precision;
  double scale = 1;
  double level = 0;
  Datum means{};
  Placing place{};

  GaussianTerm over(const Block& block) const {
    return {precision, scale, level, means, {block.first(), block.size()}};
  }
  /// The mean is 0 unless it is given: one number, or one for each unknown.
  GaussianTerm about(double mean) const { return {precision, scale, mean, {}, place}; }
  template <class Column>
  requires(!std::is_arithmetic_v<Column>) GaussianTerm about(const Column& mean)
  const { return {precision, scale, 0, to_datum(mean), place}; }

  double cost(Index /*dimension*/, bool third) const {
    return static_cast<double>(precision->values().size()) *
           ((is_banded<S> ? 0.6 : 2.5) + (third ? 1 : 0));
  }

  bool same_as(const GaussianTerm& other) const {
    return precision == other.precision && scale == other.scale && level == other.level &&
           means == other.means;
  }

  void check(Index dimension, TermNumber who) const {
    place.check(precision->dimension(), dimension, who, "precision");
    if (means) who.require_data(std::array{means}, precision->dimension(), "means");
  }

  template <class H>
  Coupling coupling(Index /*dimension*/) const {
    Coupling made{.terms = precision->values().size(), .offset = place.first};
    if constexpr (std::is_same_v<S, Sparse>) made.identity = precision->pattern().shared_layout();
    made.pairs = [m = precision, first = place.first](const PairVisitor& visit) {
      m->for_each_entry([&](Index i, Index j, Index /*at*/) { visit(first + i, first + j); });
    };
    return made;
  }

  template <class H>
  double add(Stretch stretch, const Wiring& wiring, const Vector& x, Derivatives needs,
             const H& /*sigma*/, Evaluation<H>& out) const {
    if (stretch.end != x.size()) return 0;
    wiring.require_room(needs);
    const Index n = precision->dimension();
    auto& buffer = detail::per_thread<std::vector<double>>([] {});
    buffer.resize(std::max<std::size_t>(buffer.size(), 2 * n));
    double* const offset = buffer.data();
    double* const pull = offset + n;
    simd::for_packs(
        n, [&, from = x.data() + place.first, mean = means ? means->data() : nullptr](auto at) {
          at.put(offset, at(from) - (mean != nullptr ? at(mean) : simd::splat(level)));
        });
    multiply_into(*precision, offset, pull);
    if (needs >= Derivatives::gradient) subtract(scale, pull, out.gradient.data() + place.first, n);
    if (needs >= Derivatives::hessian) {
      auto add_entry = [by = scale, slot = wiring.slots.data(), from = precision->values().data(),
                        to = out.hessian.values().data()](Index at) mutable {
        to[*slot++] -= by * from[at];
      };
      if constexpr (std::is_same_v<S, Sparse>) {  // one loop, with no column ends to mispredict
        for (Index at = 0, end = precision->values().size(); at < end; ++at) add_entry(at);
      } else {
        precision->for_each_entry([&](Index /*i*/, Index /*j*/, Index at) { add_entry(at); });
      }
    }
    return -scale / 2 * dot(offset, pull, n);
  }
};

template <Structure S>
std::shared_ptr<const S> shared_matrix(const S& given) {
  return Memo::recall<S>(
      [&](const S& known) {
        return same_shape(known, given) &&
               same_bytes(known.values().data(), given.values().data(), given.values().size());
      },
      [&] { return given; });
}

/// Its pattern is remembered apart from its values, which may follow the hyperparameters.
template <class Derived>
std::shared_ptr<const Sparse> shared_matrix(const Eigen::SparseMatrixBase<Derived>& expression) {
  const typename Derived::PlainObject& given = expression.derived();
  const auto shape = made_from<Sparse>(given, false, [&] { return as_structure(given); });
  return made_from<Sparse>(given, true, [&] { return fill_symmetric(*shape, given); });
}

}  // namespace detail

/// function(design.row(i) . x, data[i]...) for every row i of one of Eigen's sparse matrices.
template <class Derived, class Function, class... Data>
auto rows(const Eigen::SparseMatrixBase<Derived>& design, Function function, const Data&... data) {
  using Design = detail::SparseDesign<std::conditional_t<true, int, Derived>>;
  const typename Derived::PlainObject& given = design.derived();
  auto shared = detail::made_from<Design>(given, true, [&] {
    using ByRows = Eigen::SparseMatrix<typename Derived::Scalar, Eigen::RowMajor>;
    const ByRows by_rows = given;
    return Design(given.rows(), given.cols(), [&](Index i, auto& entries) {
      for (typename ByRows::InnerIterator entry(by_rows, i); entry; ++entry)
        entries.push_back({entry.index(), static_cast<double>(entry.value())});
    });
  });
  return detail::SparseRowTerms<Design, Function, sizeof...(Data)>{
      std::move(shared), std::move(function), {detail::to_datum(data)...}};
}

namespace term {

/// -scale / 2 x^T precision x, with no normalising constant. The precision is a structure or one of
/// Eigen's sparse matrices, and may be singular.
template <class M>
auto gaussian(const M& precision, double scale = 1) {
  auto shared = detail::shared_matrix(precision);
  return detail::GaussianTerm<std::remove_const_t<typename decltype(shared)::element_type>>{
      std::move(shared), scale};
}

}  // namespace term
}  // namespace fmala
