#pragma once

#include <array>
#include <bit>

#include "fmala/core/poll.hpp"
#include "fmala/core/spare_threads.hpp"
#include "fmala/core/system/threads.hpp"
#include "fmala/core/vector_ops.hpp"

// Long loops in pieces, for the spare threads. The pieces depend on the sizes alone, so the results
// are the same for any number of threads. Work is in the units of target/work_model.hpp.
namespace fmala::detail {

/// A power of two, which most machines' cores divide.
inline Index pieces_for(double work) {
  constexpr double least_work = 50'000;  // several times what handing it over costs
  constexpr double most_pieces = 64;
  return static_cast<Index>(
      std::bit_floor(static_cast<unsigned>(std::clamp(work / least_work, 1.0, most_pieces))));
}

/// Calls body(first, end) for ranges that cover so many items, and begin at multiples of 64.
template <class Body>
void for_ranges(Index items, double work, const Body& body) {
  constexpr Index unit = 64;  // whole registers and lines of the cache
  const Index pieces = pieces_for(work), each = (items / pieces / unit + 1) * unit;
  if (pieces == 1) return body(Index{0}, items);
  const auto piece = [&](Index k) {
    body(std::min(k * each, items), std::min((k + 1) * each, items));
  };
  share_out(pieces, std::cref(piece));
}

/// Arrays that rows add to, such as a gradient. Any may be empty.
using Sums = std::array<std::span<double>, 3>;

inline std::span<double> sums_in(Vector& v) {
  return {v.data(), static_cast<std::size_t>(v.size())};
}

/// A pass over rows. body(first, end, sums) adds those rows to the sums that it is given, and
/// returns their total of something. It is called for blocks, so that total does not depend on the
/// pieces.
class RowPass {
 public:
  using Body = std::function<double(Index first, Index end, const Sums&)>;
  static constexpr Index block =
      4096;  // a multiple of a tile, and under a second of the slowest rows

  template <class Given>
  static double sum(Index rows, double work, const Sums& sums, const Given& body) {
    return rows <= block ? body(Index{0}, rows, sums)
                         : in_pieces(rows, work, sums, std::cref(body));
  }

 private:
  /// Each piece but the first has sums of its own.
  [[gnu::noinline]] static double in_pieces(Index rows, double work, const Sums& sums,
                                            const Body& body) {
    constexpr double least_work_per_sum =
        16;  // so that clearing and adding them takes little of the pass
    const Index size = count(sums[0]) + count(sums[1]) + count(sums[2]),
                blocks = (rows - 1) / block + 1;
    Index pieces = pieces_for(work);
    while (pieces > 1 &&
           (pieces > blocks || least_work_per_sum * static_cast<double>(pieces * size) > work))
      pieces /= 2;
    auto& kept = per_thread<std::vector<double>>([] {});
    kept.resize(std::max(count(kept), blocks + (pieces - 1) * size));
    double* const totals = kept.data();
    const auto sums_of = [&](Index piece) {
      if (piece == 0) return sums;
      const std::span<double> all(totals + blocks + (piece - 1) * size, size);
      return Sums{all.first(sums[0].size()), all.subspan(sums[0].size(), sums[1].size()),
                  all.last(sums[2].size())};
    };
    const auto run = [&](Index piece) {
      const Sums own = sums_of(piece);
      if (piece > 0) std::fill_n(own[0].data(), size, 0.0);
      for (Index k = piece * blocks / pieces; k < (piece + 1) * blocks / pieces; ++k) {
        poll();
        totals[k] = body(k * block, std::min((k + 1) * block, rows), own);
      }
    };
    share_out(pieces, std::cref(run));
    for (std::size_t a = 0; a < sums.size() && pieces > 1; ++a) {
      for_ranges(count(sums[a]), static_cast<double>(pieces * count(sums[a])),
                 [&](Index first, Index end) {
                   for (Index piece = 1; piece < pieces; ++piece)
                     subtract(-1, sums_of(piece)[a].data() + first, sums[a].data() + first,
                              end - first);
                 });
    }
    return detail::sum({totals, totals + blocks});
  }
};

}  // namespace fmala::detail
