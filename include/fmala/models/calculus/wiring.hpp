#pragma once

#include <functional>

#include "fmala/models/calculus/term_tile.hpp"
#include "fmala/models/unknowns.hpp"

// Where terms lie in the Hessian, worked out once.
namespace fmala::detail {

using PairVisitor = std::function<void(Index, Index)>;

/// One place in an array for each term. Sorted data give long runs of places, which need no
/// lookups.
class Track {
 public:
  Track() = default;
  [[gnu::cold]] explicit Track(std::span<const int> list) {
    for (Index first = 0; first < count(list); first += tile_size)
      append(list.subspan(first, std::min(tile_size, count(list) - first)));
  }

  /// The places of one more tile.
  [[gnu::cold]] void append(std::span<const int> list) {
    Tile tile{list[0], -1, count(runs_), false};
    for (int first = 0, end = 1; first < count(list); first = end++) {
      const bool repeated = end < count(list) && list[end] == list[first];
      while (end < count(list) && list[end] == list[end - 1] + (repeated ? 0 : 1)) ++end;
      runs_.push_back({end, repeated});
    }
    const Index runs = count(runs_) - tile.runs;
    tile.repeated = runs == 1 && runs_.back().repeated;
    if (runs == 1 || runs > 8) runs_.resize(std::exchange(tile.runs, -1));
    if (runs > 1) {
      tile.indices = count(indices_);
      indices_.insert(indices_.end(), list.begin(), list.end());
    }
    tiles_.push_back(tile);
  }

  Places operator[](Index number) const {
    const Tile& tile = tiles_[number];
    return {tile.first, tile.indices < 0 ? nullptr : &indices_[tile.indices], tile.repeated,
            tile.runs < 0 ? nullptr : &runs_[tile.runs]};
  }

 private:
  struct Tile {
    Index first, indices, runs;
    bool repeated;
  };

  std::vector<Tile> tiles_;
  std::vector<int> indices_;
  std::vector<Run> runs_;
};

/// The pairs of coordinates that some terms couple: all pairs among the arguments of each, or else
/// those that `pairs` lists. A negative coordinate there only holds a place.
struct Coupling {
  std::vector<Picks> arguments{};
  Index terms = 0;
  std::function<void(const PairVisitor&)> pairs{};
  std::shared_ptr<const void> identity{};  // with `offset` and `terms`, it determines those pairs
  Index offset = 0;
  std::function<Track(std::span<const int>)> lay_track{};  // from their slots, if they are in tiles

  bool operator==(const Coupling& other) const {
    return arguments == other.arguments && terms == other.terms && identity == other.identity &&
           offset == other.offset;
  }

  void for_pairs(const PairVisitor& visit) const {
    if (pairs) return pairs(visit);
    for (std::size_t a = 0; a < arguments.size(); ++a) {
      for (std::size_t b = 0; b <= a; ++b) {
        for (Index k = 0; k < terms; ++k) visit(arguments[a][k], arguments[b][k]);
      }
    }
  }
};

struct Wiring {
  /// A term in which arguments a > b are one unknown adds their mixed derivative twice.
  struct Repeat {
    Index term;
    int pair, slot;
  };

  std::vector<Track> arguments, entries;
  std::vector<Repeat> repeats;  // by term
  std::vector<int> slots;       // in place of those three, of a coupling's listed pairs
  std::string fault;            // it is thrown if the Hessian is asked for

  void require_room(Derivatives needs) const {
    if (needs >= Derivatives::hessian && !fault.empty()) fail<std::out_of_range>({fault});
  }

  /// From the slots of all pairs among the arguments.
  [[gnu::cold]] void lay_tracks(const Coupling& coupling) {
    const Index n = coupling.terms;
    const std::vector<Picks>& picks = coupling.arguments;
    std::vector<int> coordinates(n);
    for (std::size_t a = 0; a < picks.size(); ++a) {
      for (Index k = 0; k < n; ++k) coordinates[k] = static_cast<int>(picks[a][k]);
      arguments.emplace_back(coordinates);
      for (std::size_t b = 0; b <= a; ++b)
        entries.emplace_back(std::span(slots).subspan(entries.size() * n, n));
    }
    for (Index k = 0; k < n; ++k) {
      for (int a = 0, pair = 0; a < count(picks); ++a, ++pair) {
        for (int b = 0; b < a; ++b, ++pair) {
          if (picks[a][k] == picks[b][k]) repeats.push_back({k, pair, slots[pair * n + k]});
        }
      }
    }
    slots = std::vector<int>();
  }
};

/// Adds terms of N arguments where `wiring` says, and returns the sum of their values.
template <int N, class Function, std::size_t K, class H>
double add_wired(const Function& function, const std::array<Datum, K>& data, Index terms,
                 const Wiring& wiring, const Vector& x, Derivatives needs, const H& sigma,
                 Evaluation<H>& out) {
  wiring.require_room(needs);
  const auto add_tiles = [&](Index from, Index end, const Sums& sums) {
    TermTile<N, K> tile;
    double total = 0;
    auto repeat = std::partition_point(
        wiring.repeats.begin(), wiring.repeats.end(),
        [&](const Wiring::Repeat& own) { return own.term < from || needs < Derivatives::hessian; });
    for (Index first = from; first < end; first += tile_size) {
      tile.size = std::min(tile_size, end - first);
      for (int a = 0; a < N; ++a) tile.arguments[a] = wiring.arguments[a][first / tile_size];
      for (int p = 0; p < Partials<N>::pairs; ++p)
        tile.entries[p] = wiring.entries[p][first / tile_size];
      total += tile.add(function, data, first, x, needs, sigma, sums);
      for (; repeat != wiring.repeats.end() && repeat->term < first + tile.size; ++repeat)
        sums[1][repeat->slot] += tile.second_derivatives(repeat->pair).values[repeat->term - first];
    }
    return total;
  };
  constexpr double work_per_place = 3;  // that a term reads and adds to
  const Index places = needs >= Derivatives::hessian ? N + Partials<N>::pairs : N;
  return RowPass::sum(terms, work_per_place * static_cast<double>(terms * places),
                      sums_in(out, needs), add_tiles);
}

/// The least pattern that holds the couplings.
template <class Node = int>
[[gnu::cold]] SparsePattern pattern_of(Index dimension, const std::vector<Coupling>& couplings) {
  std::vector<std::vector<Node>> below(dimension);
  const auto compact = [](std::vector<Node>& rows) {
    std::sort(rows.begin(), rows.end());
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  };
  for (const Coupling& coupling : couplings) {
    coupling.for_pairs([&](Index i, Index j) {
      if (i < 0 || i == j) return;
      std::vector<Node>& rows = below[std::min(i, j)];
      if (rows.size() == rows.capacity()) {
        compact(rows);
        rows.reserve(2 * rows.size());
      }
      rows.push_back(static_cast<Node>(std::max(i, j)));
    });
  }
  std::vector<Edge> edges;
  for (Index j = 0; j < dimension; ++j) {
    compact(below[j]);
    for (const Node i : below[j]) edges.emplace_back(i, j);
  }
  return SparsePattern(dimension, edges);
}

/// The pattern of a sum's Hessian, and the wiring of each of its terms.
template <class H>
struct Circuit {
  Index dimension;
  std::optional<SparsePattern> given;
  std::vector<Coupling> couplings;
  std::optional<SparsePattern> pattern = given;
  std::vector<Wiring> wirings{};

  static std::shared_ptr<const Circuit> of(Index dimension,
                                           const std::optional<SparsePattern>& given,
                                           std::vector<Coupling> couplings);

 private:
  Index slot(Index i, Index j) const {
    if constexpr (std::is_same_v<H, Sparse>) {
      return pattern->slot(i, j);
    } else if constexpr (is_banded<H>) {
      return std::abs(i - j) > H::bandwidth ? -1 : std::abs(i - j) * dimension + std::min(i, j);
    } else {
      return std::min(i, j) * dimension + std::max(i, j);
    }
  }

  [[gnu::cold]] Circuit wired() && {
    if constexpr (std::is_same_v<H, Sparse>) {
      if (!pattern) pattern = pattern_of<std::enable_if_t<Structure<H>, int>>(dimension, couplings);
    }
    for (const Coupling& coupling : couplings) {
      Wiring& wiring = wirings.emplace_back();
      coupling.for_pairs([&](Index i, Index j) {
        wiring.slots.push_back(static_cast<int>(i < 0 ? 0 : slot(i, j)));
        if (wiring.slots.back() >= 0 || !wiring.fault.empty()) return;
        wiring.fault = join({"fmala::sum_of_terms: entry (", i, ", ", j, ") of the Hessian ",
                             is_banded<H> ? "lies outside its band" : "is not in the pattern",
                             "; widen that, or let sum_of_terms<Sparse> find the pattern (term ",
                             wirings.size(), ")"});
      });
      if (!coupling.pairs) wiring.lay_tracks(coupling);
      if (coupling.lay_track)
        wiring.entries.push_back(coupling.lay_track(std::exchange(wiring.slots, {})));
    }
    return std::move(*this);
  }
};

// Not inline, so that a program which links fmala::compiled does not compile it.
template <class H>
[[gnu::noinline]] std::shared_ptr<const Circuit<H>> Circuit<H>::of(
    Index dimension, const std::optional<SparsePattern>& given, std::vector<Coupling> couplings) {
  const auto same = [&](const Circuit& known) {
    return known.dimension == dimension && known.given == given && known.couplings == couplings;
  };
  return Memo::recall<Circuit>(same, [&] {
    return Circuit{dimension, given, std::move(couplings)}.wired();
  });
}

}  // namespace fmala::detail
