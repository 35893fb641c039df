#pragma once

#include <type_traits>

#include "fmala/linalg/banded.hpp"
#include "fmala/linalg/dense.hpp"
#include "fmala/linalg/sparse.hpp"

namespace fmala {
namespace detail {

template <class S>
inline constexpr bool is_banded = false;
template <int B>
inline constexpr bool is_banded<Banded<B>> = true;

/// Diagonal and tridiagonal matrices, whose algebra fuses into vectorised passes.
template <class S>
concept Narrow = std::is_same_v<S, Diagonal> || std::is_same_v<S, Banded<1>>;

template <int B>
[[gnu::noinline]] void multiply_into(const Banded<B>& m, const double* x, double* out) {
  const Index d = m.dimension();
  const double* const bands = m.values().data();
  const auto row = [&](Index i) {
    out[i] = bands[i] * x[i];
    for (Index k = 1; k <= B; ++k) {
      if (i + k < d) out[i] += bands[k * d + i] * x[i + k];
      if (i >= k) out[i] += bands[k * d + i - k] * x[i - k];
    }
  };
  Index i = 0;
  for (; i < d && (i < B || i % simd::lanes != 0); ++i) row(i);
  for (; i + simd::lanes + B <= d; i += simd::lanes) {
    simd::Pack after = simd::load(bands + i) * simd::load(x + i);
    simd::Pack before{};
#pragma GCC unroll 4
    for (Index k = 1; k <= B; ++k) {
      after += simd::load(bands + k * d + i) * simd::load(x + i + k);
      before += simd::load(bands + k * d + i - k) * simd::load(x + i - k);
    }
    simd::store(out + i, after + before);
  }
  for (; i < d; ++i) row(i);
}

template <std::same_as<Sparse> S>
[[gnu::noinline]] void multiply_into(const S& m, const double* x, double* out) {
  const int* const starts = m.pattern().layout().starts.data();
  const int* const rows = m.pattern().layout().rows.data();
  const double* const values = m.values().data();
  // From the last column, so that each entry is written before it is added to.
  for (Index j = m.dimension() - 1; j >= 0; --j) {
    const double own = x[j];
    double total = values[starts[j]] * own;
    for (int at = starts[j] + 1; at < starts[j + 1]; ++at) {
      total += values[at] * x[rows[at]];
      out[rows[at]] += values[at] * own;
    }
    out[j] = total;
  }
}

template <std::same_as<Dense> S>
[[gnu::noinline]] void multiply_into(const S& m, const double* x, double* out) {
  for (Index d = m.dimension(), j = d - 1; j >= 0; --j) {
    const double* const column = m.values().data() + j * d + j;
    out[j] = dot(column, x + j, d - j);
    subtract(-x[j], column + 1, out + j + 1, d - j - 1);
  }
}

}  // namespace detail

template <class S>
concept Structure = detail::is_banded<S> || std::is_same_v<S, Sparse> || std::is_same_v<S, Dense>;

/// out = M x. `out` must not be `x`.
template <Structure S>
void multiply(const S& m, const Vector& x, Vector& out) {
  out.resize(m.dimension());
  detail::multiply_into(m, x.data(), out.data());
}

/// The full symmetric matrix.
template <Structure S>
Matrix to_matrix(const S& m) {
  Matrix full(m.dimension(), m.dimension());
  std::fill_n(full.data(), full.size(), 0.0);
  m.for_each_entry([&](Index i, Index j, Index at) { full(i, j) = full(j, i) = m.values()[at]; });
  return full;
}

namespace detail {

/// The matrix a + c b, which is factorised without being stored. Both have one shape.
template <class S>
struct Sum {
  Sum(const S& first, double weight, const S& second) : a(first), c(weight), b(second) {}
  Sum(const S& only) : Sum(only, 0, only) {}

  double operator[](Index at) const { return a.values()[at] + c * b.values()[at]; }
  /// A source for the values from `offset` on.
  auto from(Index offset) const {
    return combination(1, a.values().data() + offset, c, b.values().data() + offset);
  }

  S stored() const {
    S sum = a;
    add_scaled(sum.values(), c, b.values());
    return sum;
  }

  const S& a;
  double c;
  const S& b;
};

/// Eigen's types, named through S so that only programs that use S compile the code around them.
template <class S>
using MatrixFor = std::enable_if_t<Structure<S>, Matrix>;
template <class S>
using VectorFor = std::enable_if_t<Structure<S>, Vector>;

template <class A, class B>
struct JoinOf {
  using type =
      std::conditional_t<std::is_same_v<A, Dense> || std::is_same_v<B, Dense>, Dense, Sparse>;
};
template <int A, int B>
struct JoinOf<Banded<A>, Banded<B>> {
  using type = Banded<std::max(A, B)>;
};

/// The narrowest structure that holds both A and B.
template <class A, class B>
using Join = typename JoinOf<A, B>::type;

template <class A, class B>
bool same_shape(const A& a, const B& b) {
  if constexpr (!std::is_same_v<A, B>) {
    return false;
  } else if constexpr (std::is_same_v<A, Sparse>) {
    return a.pattern() == b.pattern();
  } else {
    return a.dimension() == b.dimension();
  }
}

/// Sets every entry of `to` from `from`, which may have more entries or fewer.
template <class From, class To>
void copy_entries(const From& from, To& to) {
  if (same_shape(from, to)) {
    to.values() = from.values();
    return;
  }
  to.for_each_entry([&](Index i, Index j, Index at) { to.values()[at] = from(i, j); });
}

/// A matrix of structure S with room for the entries of both a and b, holding those of b.
template <class S, class A, class B>
S widen(const A& a, const B& b) {
  S wide = [&] {
    if constexpr (std::is_same_v<S, Sparse>) {
      if constexpr (std::is_same_v<A, Sparse>) {
        bool fits = true;
        b.for_each_entry(
            [&](Index i, Index j, Index) { fits = fits && a.pattern().slot(i, j) >= 0; });
        if (fits) return Sparse(a.pattern());
      }
      std::vector<Edge> edges;
      const auto collect = [&](Index i, Index j, Index) {
        if (i != j) edges.emplace_back(i, j);
      };
      a.for_each_entry(collect);
      b.for_each_entry(collect);
      return Sparse(SparsePattern(b.dimension(), edges));
    } else {
      return S(b.dimension());
    }
  }();
  copy_entries(b, wide);
  return wide;
}

template <class S>
Vector diagonal_of(const S& m) {
  Vector diagonal(m.dimension());
  for (Index i = 0; i < diagonal.size(); ++i) diagonal[i] = m(i, i);
  return diagonal;
}

/// The identity matrix on the pattern of `m`.
template <class S>
S identity_like(S m) {
  fill(m.values(), 0);
  for (Index i = 0; i < m.dimension(); ++i) m(i, i) = 1;
  return m;
}

/// Fills the upper triangle of a dense matrix; other structures store no such thing.
template <class S>
void mirror(S& m) {
  if constexpr (std::is_same_v<S, Dense>) {
    m.for_each_entry(
        [&](Index i, Index j, Index at) { m.values()[i * m.dimension() + j] = m.values()[at]; });
  }
}

/// trace(A B) for two matrices of one shape.
template <class S>
double trace_of_product(const S& a, const S& b) {
  double trace = 0;
  a.for_each_entry([&](Index i, Index j, Index at) {
    trace += (i == j ? 1 : 2) * a.values()[at] * b.values()[at];
  });
  return trace;
}

}  // namespace detail
}  // namespace fmala
