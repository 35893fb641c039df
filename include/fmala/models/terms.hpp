#pragma once

#include <tuple>
#include "fmala/models/calculus/design_matrix.hpp"
#include "fmala/models/calculus/term_tile.hpp"
#include "fmala/models/calculus/wiring.hpp"
#include "fmala/target/evaluator.hpp"

// The kinds of term that `sum_of_terms` adds up. Each takes a generic lambda of the term's
// arguments and then its data, and one vector of data per datum, which it copies.
//
// A kind has `check`, `cost`, `coupling`, which lists its entries of the Hessian, `add`, and
// `same_as`, which compares two with the same coupling.
namespace fmala {
namespace detail {

/// A range of coordinates. A term is added with the stretch that holds its first coordinate, or
/// with the last stretch if it has no such place.
struct Stretch {
  Index first, end;
};

/// Terms whose arguments are picked from anywhere.
template <int N, class Function, std::size_t K>
struct PickedTerms {
  static_assert(N >= 1,
                "fmala::term::each: after the function come its unknowns, and then its data");

  Function function;
  std::array<Picks, N> arguments;
  std::array<Datum, K> data;
  const char* kind = "terms";
  std::optional<Index> nodes{};  // of the graph that they came from

  /// The length of the first argument or datum that has one.
  Index terms() const {
    for (const Picks& picks : arguments) {
      if (picks.size) return *picks.size;
    }
    if constexpr (K > 0) return data[0]->size();
    return 1;
  }

  double cost(Index /*dimension*/, bool third) const {
    return static_cast<double>(terms()) * (3 * N + (third ? 2.4 * (N + Partials<N>::pairs) : 0));
  }

  bool same_as(const PickedTerms& other) const {
    return same_formula(function, data, other.function, other.data);
  }

  void check(Index dimension, TermNumber who) const {
    if (nodes.value_or(dimension) != dimension)
      who.fail({"the graph has ", nodes.value_or(0), " nodes but the dimension is ", dimension});
    for (int a = 0; a < N; ++a) arguments[a].check(terms(), dimension, who, a + 1);
    who.require_data(data, terms(), kind);
  }

  template <class H>
  Coupling coupling(Index /*dimension*/) const {
    return {{arguments.begin(), arguments.end()}, terms()};
  }

  template <class H>
  double add(Stretch stretch, const Wiring& wiring, const Vector& x, Derivatives needs,
             const H& sigma, Evaluation<H>& out) const {
    return stretch.end == x.size()
               ? add_wired<N>(function, data, terms(), wiring, x, needs, sigma, out)
               : 0;
  }
};

struct ConstantTerm {
  double value;

  bool same_as(const ConstantTerm& other) const { return value == other.value; }
  void check(Index /*dimension*/, TermNumber /*who*/) const {}
  template <class H>
  static Coupling coupling(Index /*dimension*/) {
    return {};
  }
  static double cost(Index /*dimension*/, bool /*third*/) { return 0; }
  template <class H>
  double add(Stretch stretch, const Wiring& /*wiring*/, const Vector& x, Derivatives /*needs*/,
             const H& /*sigma*/, Evaluation<H>& /*out*/) const {
    return stretch.end == x.size() ? value : 0;
  }
};

template <int N, class Function, std::size_t K>
struct WindowTerms {
  static_assert(N >= 1, "fmala::windows: a window has at least one coordinate");

  Function function;
  std::array<Datum, K> data;
  Index first = 0;
  std::optional<Index> limit{};  // on the number of windows
  std::optional<Index> end{};    // or on their coordinates
  Index step = 1;

  /// Only the first `windows` windows from coordinate `from` on.
  WindowTerms over(Index from, Index windows) const {
    return {function, data, from, windows, {}, step};
  }
  /// Only those within a block.
  WindowTerms over(const Block& block) const {
    return {function, data, block.first(), {}, block.first() + block.size(), step};
  }
  /// Each window starts this many coordinates after the last.
  WindowTerms stride(Index coordinates) const {
    return {function, data, first, limit, end, coordinates};
  }

  Index terms(Index dimension) const {
    return limit.value_or(std::max<Index>(end.value_or(dimension) - first - N + step, 0) / step);
  }

  /// Of the gradient, or of all three derivatives, in the units of target/work_model.hpp.
  double cost(Index dimension, bool third) const {
    return static_cast<double>(terms(dimension)) *
           (0.5 + 0.7 * N + (third ? 0.7 * (N + Partials<N>::pairs) : 0));
  }

  bool same_as(const WindowTerms& other) const {
    return std::tie(first, limit, end, step) ==
               std::tie(other.first, other.limit, other.end, other.step) &&
           same_formula(function, data, other.function, other.data);
  }

  void check(Index dimension, TermNumber who) const {
    if (step < 1 || step > most_coordinates)
      who.fail({"the stride is ", step, "; it must be at least 1"});
    const Index n = terms(dimension);
    if (first < 0 || n < 0 || (n > 0 && (n > dimension || first + (n - 1) * step + N > dimension)))
      who.fail({n, " terms of width ", N, " from coordinate ", first, " do not fit in dimension ",
                dimension});
    who.require_data(data, n, N == 1 ? "sites" : "windows");
  }

  template <class H>
  Coupling coupling(Index dimension) const {
    if (is_banded<H> && step == 1) return {};
    Coupling made{.terms = terms(dimension)};
    for (int a = 0; a < N; ++a) made.arguments.push_back({first + a, step});
    return made;
  }

  template <class H>
  double add(Stretch stretch, const Wiring& wiring, const Vector& x, Derivatives needs,
             const H& sigma, Evaluation<H>& out) const {
    if constexpr (is_banded<H>) {
      if (step == 1) return add_to_band(stretch, x, needs, sigma, out);
    }
    return stretch.end == x.size()
               ? add_wired<N>(function, data, terms(x.size()), wiring, x, needs, sigma, out)
               : 0;
  }

  template <class H>
  double add_to_band(Stretch stretch, const Vector& x, Derivatives needs, const H& sigma,
                     Evaluation<H>& out) const {
    static_assert(N <= H::bandwidth + 1,
                  "fmala::sum_of_terms: windows<N> needs a Hessian of at least Banded<N - 1>");
    TermTile<N, K> tile;
    double total = 0;
    const Sums sums = sums_in(out, needs);
    const Index last = std::min(stretch.end, first + terms(x.size()));
    for (Index i = std::max(stretch.first, first); i < last; i += tile_size) {
      tile.size = std::min(tile_size, last - i);
      for (int a = 0, p = 0; a < N; ++a) {
        tile.arguments[a] = {i + a};
        for (int b = 0; b <= a; ++b) tile.entries[p++] = {(a - b) * x.size() + i + b};
      }
      total += tile.add(function, data, i - first, x, needs, sigma, sums);
    }
    return total;
  }
};

/// Sites in the linear predictor X x, whose derivatives the chain rule takes back to x.
template <class Function, std::size_t K>
struct RowTerms {
  std::shared_ptr<const DesignMatrix> shared;
  WindowTerms<1, Function, K> sites;

  double cost(Index dimension, bool third) const {
    const auto p = static_cast<double>(dimension);
    return static_cast<double>(shared->rows()) * (4 + 0.2 * p + (third ? p * (1 + 0.2 * p) : 0));
  }

  bool same_as(const RowTerms& other) const {
    return shared == other.shared && sites.same_as(other.sites);
  }

  void check(Index dimension, TermNumber who) const {
    if (shared->cols() != dimension)
      who.fail(
          {"the design matrix has ", shared->cols(), " columns but the dimension is ", dimension});
    who.require_data(sites.data, shared->rows(), "rows");
  }

  template <class H>
  static Coupling coupling(Index /*dimension*/) {
    return {};
  }

  template <class H>
  double add(Stretch /*whole*/, const Wiring& /*wiring*/, const Vector& x, Derivatives needs,
             const H& sigma, Evaluation<H>& out) const {
    static_assert(std::is_same_v<H, Dense>,
                  "fmala::sum_of_terms: rows of a design matrix need a Dense Hessian, or else a "
                  "sparse matrix");
    if (needs < Derivatives::hessian) return add_first_order(x, needs, out);
    const auto design = shared->view<H>();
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
    const double total = sites.add_to_band({0, n}, design * x, needs, variance, inner);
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
    const auto add_tiles = [&](Index from, Index end, const Sums& sums) {
      TermTile<1, K> tile;
      TileRow predictors;
      double total = 0;
      for (Index first = from; first < end; first += tile_size) {
        tile.size = std::min(tile_size, end - first);
        shared->predict(first, x, predictors);
        total += tile.evaluate_at(sites.function, sites.data, first, predictors, needs);
        if (needs == Derivatives::gradient) shared->pull_back(first, tile.slopes(), sums[0].data());
      }
      return total;
    };
    return RowPass::sum(shared->rows(), cost(x.size(), /*third=*/false), sums_in(out, needs),
                        add_tiles);
  }
};

template <class T>
concept PairList = requires(const T& pairs) {
  pairs.size();
  std::get<1>(pairs[0]);
};

/// One end of each pair, as a vector of indices.
template <std::size_t End, class Pairs>
struct Ends {
  const Pairs& pairs;

  std::size_t size() const { return pairs.size(); }
  auto operator[](Index k) const { return std::get<End>(pairs[k]); }
};

}  // namespace detail

/// A term that does not depend on x, such as a normalising constant or a hyperparameter's prior.
inline detail::ConstantTerm constant(double value) { return {value}; }

/// function(x[i], ..., x[i + N - 1], data[i]...) for every i that fits.
template <int N, class Function, class... Data>
detail::WindowTerms<N, Function, sizeof...(Data)> windows(Function function, const Data&... data) {
  return {std::move(function), {detail::to_datum(data)...}};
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

/// function(x[i]) for a block's one unknown, or its first.
template <class Function>
auto site(const Block& block, Function function) {
  return site(block.first(), std::move(function));
}

/// function(design.row(i) . x, data[i]...) for every row i.
template <class Function, class... Data>
detail::RowTerms<Function, sizeof...(Data)> rows(const Matrix& design, Function function,
                                                 const Data&... data) {
  using detail::DesignMatrix;
  return {detail::Memo::recall<DesignMatrix>(
              [&](const DesignMatrix& known) { return known.holds(design); },
              [&] { return DesignMatrix(design); }),
          sites(std::move(function), data...)};
}

/// function(x[a], x[b], data[k]...) for each edge k = (a, b) that the graph was built from.
template <class Function, class... Data>
detail::PickedTerms<2, Function, sizeof...(Data)> edges(const SparsePattern& graph,
                                                        Function function, const Data&... data) {
  const auto ends = [&](const std::vector<int>& nodes) {
    return detail::Picks::listed(nodes, 0, graph.dimension(), "");
  };
  return {std::move(function),
          {ends(graph.layout().edge_from), ends(graph.layout().edge_to)},
          {detail::to_datum(data)...},
          "edges",
          graph.dimension()};
}

/// The same for a list of pairs, such as a std::vector<Edge>, whose indices count within a block.
template <detail::PairList Pairs, class Function, class... Data>
detail::PickedTerms<2, Function, sizeof...(Data)> edges(const Block& block, const Pairs& pairs,
                                                        Function function, const Data&... data) {
  return {std::move(function),
          {block[detail::Ends<0, Pairs>{pairs}], block[detail::Ends<1, Pairs>{pairs}]},
          {detail::to_datum(data)...},
          "edges"};
}

namespace term {

/// x[indices[k]] as an argument of `each`, where the unknowns have no blocks.
template <detail::IndexVector Indices>
detail::Picks pick(const Indices& indices) {
  return detail::Picks::listed(indices, 0, detail::most_coordinates, "");
}

/// One term for each entry of the vectors given. The unknowns come first, each a Block, a
/// block[indices] or a pick(indices); then the data.
template <class Function, class... Arguments>
auto each(Function function, const Arguments&... arguments) {
  constexpr int n =
      (0 + ... + int{std::is_same_v<Arguments, Block> || std::is_same_v<Arguments, detail::Picks>});
  const std::tuple<const Arguments&...> all(arguments...);
  return [&]<int... A, int... D>(std::integer_sequence<int, A...>,
                                 std::integer_sequence<int, D...>) {
    return detail::PickedTerms<n, Function, sizeof...(D)>{
        std::move(function),
        {static_cast<detail::Picks>(std::get<A>(all))...},
        {detail::to_datum(std::get<n + D>(all))...}};
  }
  (std::make_integer_sequence<int, n>{},
   std::make_integer_sequence<int, static_cast<int>(sizeof...(Arguments)) - n>{});
}

}  // namespace term

/// `edges` for a list of pairs of coordinates.
template <detail::PairList Pairs, class Function, class... Data>
detail::PickedTerms<2, Function, sizeof...(Data)> edges(const Pairs& pairs, Function function,
                                                        const Data&... data) {
  return {std::move(function),
          {term::pick(detail::Ends<0, Pairs>{pairs}), term::pick(detail::Ends<1, Pairs>{pairs})},
          {detail::to_datum(data)...},
          "edges"};
}

}  // namespace fmala
