#pragma once

#include "fmala/models/calculus/design_matrix.hpp"
#include "fmala/models/calculus/term_tile.hpp"
#include "fmala/target/evaluator.hpp"

// The kinds of term that `sum_of_terms` adds up. Each takes a generic lambda of the term's
// arguments and then its data, and one vector of data per datum, which it copies.
namespace fmala {
namespace detail {

template <class Column>
Vector to_vector(const Column& values) {
  if constexpr (std::is_same_v<Column, Vector>) {
    return values;
  } else if constexpr (requires { values.template cast<double>(); }) {
    return values.template cast<double>().matrix();
  } else {
    Vector out(count(values));
    std::copy(values.begin(), values.end(), out.data());
    return out;
  }
}

template <std::size_t K>
[[gnu::cold]] void require_data(const std::array<Vector, K>& data, Index terms, const char* kind) {
  for (const Vector& column : data) {
    if (column.size() != terms)
      fail({"fmala::sum_of_terms: there are ", terms, " ", kind, " but their data has ",
            column.size(), " entries; give one for each"});
  }
}

/// A range of coordinates. A term is added with the stretch that holds its first coordinate, or
/// with the last stretch if it has no such place.
struct Stretch {
  Index first, end;
};

/// Looks up where a tile's terms lie in a matrix that has no simpler rule for it.
template <int N>
struct EntrySlots {
  /// Throws if the matrix has no room for an entry.
  template <class H, std::size_t K>
  void locate(TermTile<N, K>& tile, H& m) {
    const auto coordinate = [&](int a, Index k) {
      const Places& places = tile.arguments[a];
      return places.indices != nullptr ? places.indices[k] : places.first + k;
    };
    for (int a = 0, p = 0; a < N; ++a) {
      for (int b = 0; b <= a; ++b, ++p) {
        for (Index k = 0; k < tile.size; ++k)
          slots[p][k] =
              static_cast<int>(&m(coordinate(a, k), coordinate(b, k)) - m.values().data());
        tile.entries[p] = {.indices = slots[p].data()};
      }
    }
  }

  std::array<std::array<int, tile_size>, Partials<N>::pairs> slots;
};

struct ConstantTerm {
  double value;

  void check(Index /*dimension*/) const {}
  static double cost(Index /*dimension*/, bool /*third*/) { return 0; }
  template <class H>
  double add(Stretch stretch, const Vector& x, Derivatives /*needs*/, const H& /*sigma*/,
             Evaluation<H>& /*out*/) const {
    return stretch.end == x.size() ? value : 0;
  }
};

template <int N, class Function, std::size_t K>
struct WindowTerms {
  static_assert(N >= 1, "fmala::windows: a window has at least one coordinate");

  Function function;
  std::array<Vector, K> data;
  Index first = 0;
  std::optional<Index> limit{};

  /// Only the `windows` windows that start at coordinates `from`, `from` + 1, ...
  WindowTerms over(Index from, Index windows) const { return {function, data, from, windows}; }

  Index terms(Index dimension) const {
    return limit.value_or(std::max<Index>(dimension - N + 1, 0));
  }

  /// Of the gradient, or of all three derivatives, in the units of adapt/work_model.hpp.
  double cost(Index dimension, bool third) const {
    return static_cast<double>(terms(dimension)) *
           (0.5 + 0.7 * N + (third ? 0.7 * (N + Partials<N>::pairs) : 0));
  }

  void check(Index dimension) const {
    const Index n = terms(dimension);
    if (first < 0 || n < 0 || (n > 0 && first + n + N - 1 > dimension)) {
      fail({"fmala::sum_of_terms: ", n, " terms of width ", N, " from coordinate ", first,
            " do not fit in dimension ", dimension});
    }
    require_data(data, n, N == 1 ? "sites" : "windows");
  }

  template <class H>
  double add(Stretch stretch, const Vector& x, Derivatives needs, const H& sigma,
             Evaluation<H>& out) const {
    TermTile<N, K> tile;
    [[maybe_unused]] EntrySlots<N> slots;
    double total = 0;
    const Index end = std::min(stretch.end, first + terms(x.size()));
    for (Index i = std::max(stretch.first, first); i < end; i += tile_size) {
      tile.size = std::min(tile_size, end - i);
      for (int a = 0; a < N; ++a) tile.arguments[a] = {i + a};
      if constexpr (is_banded<H>) {
        static_assert(N <= H::bandwidth + 1,
                      "fmala::sum_of_terms: windows<N> needs a Hessian of at least Banded<N - 1>");
        for (int a = 0, p = 0; a < N; ++a) {
          for (int b = 0; b <= a; ++b) tile.entries[p++] = {(a - b) * x.size() + i + b};
        }
      } else if (needs >= Derivatives::hessian) {
        slots.locate(tile, out.hessian);
      }
      total += tile.add(function, data, i - first, x, needs, sigma, out);
    }
    return total;
  }
};

template <class Function, std::size_t K>
struct EdgeTerms {
  SparsePattern graph;
  Function function;
  std::array<Vector, K> data;

  double cost(Index /*dimension*/, bool third) const {
    return static_cast<double>(graph.layout().edge_from.size()) * (third ? 18 : 6);
  }

  void check(Index dimension) const {
    if (graph.dimension() != dimension)
      fail({"fmala::sum_of_terms: the graph has ", graph.dimension(),
            " nodes but the dimension is ", dimension});
    require_data(data, count(graph.layout().edge_from), "edges");
  }

  template <class H>
  double add(Stretch stretch, const Vector& x, Derivatives needs, const H& sigma,
             Evaluation<H>& out) const {
    const SparseLayout& layout = graph.layout();
    bool own_pattern = false;
    if constexpr (std::is_same_v<H, Sparse>) own_pattern = out.hessian.pattern() == graph;
    TermTile<2, K> tile;
    EntrySlots<2> slots;
    double total = 0;
    for (Index k = 0, end = stretch.end == x.size() ? count(layout.edge_from) : 0; k < end;
         k += tile_size) {
      tile.size = std::min(tile_size, end - k);
      tile.arguments = {Places{.indices = &layout.edge_from[k]},
                        Places{.indices = &layout.edge_to[k]}};
      if (own_pattern) {
        for (std::size_t p = 0; p < 3; ++p) tile.entries[p] = {.indices = &layout.edge_slots[p][k]};
      } else if (needs >= Derivatives::hessian) {
        slots.locate(tile, out.hessian);
      }
      total += tile.add(function, data, k, x, needs, sigma, out);
    }
    return total;
  }
};

/// Sites in the linear predictor X x, whose derivatives the chain rule takes back to x.
template <class Function, std::size_t K>
struct RowTerms {
  DesignMatrix matrix;
  WindowTerms<1, Function, K> sites;

  double cost(Index dimension, bool third) const {
    const auto p = static_cast<double>(dimension);
    return static_cast<double>(matrix.rows()) * (4 + 0.2 * p + (third ? p * (1 + 0.2 * p) : 0));
  }

  void check(Index dimension) const {
    if (matrix.cols() != dimension)
      fail({"fmala::sum_of_terms: the design matrix has ", matrix.cols(),
            " columns but the dimension is ", dimension});
    require_data(sites.data, matrix.rows(), "rows");
  }

  template <class H>
  double add(Stretch /*whole*/, const Vector& x, Derivatives needs, const H& sigma,
             Evaluation<H>& out) const {
    static_assert(std::is_same_v<H, Dense>,
                  "fmala::sum_of_terms: rows of a design matrix need a Dense Hessian");
    if (needs < Derivatives::hessian) return add_first_order(x, needs, out);
    const auto design = matrix.view<H>();
    const Index n = design.rows();
    Evaluation<Diagonal> inner{0, filled(n), Diagonal(n), {}};
    Diagonal variance;  // of each predictor
    if (needs >= Derivatives::laplacian) {
      inner.laplacian = filled(n);
      variance = Diagonal(n);
      const MatrixFor<H> product = design * sigma.matrix();
      for (Index j = 0; j < design.cols(); ++j)
        variance.values() += product.col(j).cwiseProduct(design.col(j));
    }
    const double total = sites.add({0, n}, design * x, needs, variance, inner);
    out.gradient.noalias() += design.transpose() * inner.gradient;
    if (needs >= Derivatives::laplacian)
      out.laplacian.noalias() += design.transpose() * inner.laplacian;
    for (Index j = 0; j < design.cols(); ++j) {
      const Index below = design.cols() - j;
      inner.gradient = design.col(j).cwiseProduct(inner.hessian.values());
      out.hessian.matrix().col(j).tail(below).noalias() +=
          design.rightCols(below).transpose() * inner.gradient;
    }
    return total;
  }

 private:
  /// A tile of rows is read for its predictors, and again for the gradient while it is in the
  /// cache.
  double add_first_order(const Vector& x, Derivatives needs, Evaluation<Dense>& out) const {
    TermTile<1, K> tile;
    TileRow predictors;
    double total = 0;
    for (Index first = 0; first < matrix.rows(); first += tile_size) {
      tile.size = std::min(tile_size, matrix.rows() - first);
      matrix.predict(first, x, predictors);
      total += tile.slopes_at(sites.function, sites.data, first, predictors);
      if (needs == Derivatives::gradient) matrix.pull_back(first, tile.slopes(), out.gradient);
    }
    return total;
  }
};

}  // namespace detail

/// A term that does not depend on x, such as a normalising constant or a hyperparameter's prior.
inline detail::ConstantTerm constant(double value) { return {value}; }

/// function(x[i], ..., x[i + N - 1], data[i]...) for every i that fits.
template <int N, class Function, class... Data>
detail::WindowTerms<N, Function, sizeof...(Data)> windows(Function function, const Data&... data) {
  return {std::move(function), {detail::to_vector(data)...}};
}

/// function(x[i], data[i]...) for every i.
template <class Function, class... Data>
auto sites(Function function, const Data&... data) {
  return windows<1>(std::move(function), data...);
}

/// function(x[i]) for one i.
template <class Function>
auto site(Index i, Function function) {
  return sites(std::move(function)).over(i, 1);
}

/// function(x[a], x[b], data[k]...) for each edge k = (a, b) that the graph was built from.
template <class Function, class... Data>
detail::EdgeTerms<Function, sizeof...(Data)> edges(SparsePattern graph, Function function,
                                                   const Data&... data) {
  return {std::move(graph), std::move(function), {detail::to_vector(data)...}};
}

/// function(design.row(i) . x, data[i]...) for every row i.
template <class Function, class... Data>
detail::RowTerms<Function, sizeof...(Data)> rows(Matrix design, Function function,
                                                 const Data&... data) {
  return {detail::DesignMatrix(std::move(design)), sites(std::move(function), data...)};
}

}  // namespace fmala
