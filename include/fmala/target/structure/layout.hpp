#pragma once

#include "fmala/core/checksum.hpp"
#include "fmala/linalg/factor/band_order.hpp"
#include "fmala/target/structure/pattern_search.hpp"
#include "fmala/target/structure/scales.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala::detail {

/// How a chain arranges a target's coordinates: any hyperparameters, and then the field.
template <class Node = int>
struct Layout {
  /// The field keeps its order, unless it is a band in another.
  [[gnu::cold]] static Layout of(const SparsePattern& whole,
                                 const std::vector<Index>& hyperparameters = {}) {
    std::vector<Node> number(whole.dimension(), -1), field;
    for (Node i = 0; i < count(number); ++i) {
      if (!std::binary_search(hyperparameters.begin(), hyperparameters.end(), i))
        field.push_back(i);
    }
    const Graph<Node> all(whole.layout());
    const BandOrder<Node> band(all.among(field, number));
    Layout layout{
        {hyperparameters.begin(), hyperparameters.end()}, SparsePattern(), band.bandwidth};
    for (Index k = 0; k < count(field); ++k)
      layout.order.push_back(field[band.bandwidth == 1 ? band.nodes[k] : k]);
    const Graph<Node> graph =
        all.among(std::span(layout.order).subspan(hyperparameters.size()), number);
    std::vector<Edge> edges;
    for (Node v = 0; v < graph.size(); ++v) {
      for (const Node u : graph.around(v)) {
        if (u < v) edges.emplace_back(u, v);
      }
    }
    layout.pattern = SparsePattern(graph.size(), edges);
    return layout;
  }

  Index hyperparameters() const { return count(order) - pattern.dimension(); }
  Index edges() const { return count(pattern.layout().rows) - pattern.dimension(); }

  /// As in "tridiagonal, given the hyperparameters mu, sigma".
  [[gnu::cold]] std::string describe(
      const std::function<std::string(Index)>& name_of_coordinate) const {
    constexpr Index widest_band = 16;  // beyond it a band's algebra has no advantage
    const Index d = pattern.dimension();
    std::string text = edges() == 0                          ? "diagonal"
                       : 2 * edges() == d * (d - 1) && d > 2 ? "dense"
                       : bandwidth <= widest_band && 2 * bandwidth <= d
                           ? join({"a band of width ", bandwidth})
                           : join({"sparse, with ", edges(), " entries below the diagonal"});
    for (Index k = 0; k < hyperparameters(); ++k)
      text += (k == 0 ? ", given the hyperparameters " : ", ") + name_of_coordinate(order[k]);
    return text;
  }

  std::uint32_t checksum() const {
    const auto bytes = [](const auto& list) {
      return std::string_view(reinterpret_cast<const char*>(list.data()),
                              list.size() * sizeof list[0]);
    };
    return crc32(bytes(order), crc32(bytes(pattern.layout().rows)));
  }

  std::vector<Node> order;  // the target's coordinate at each place
  SparsePattern pattern;    // of the field
  Index bandwidth = 0;      // that the field has in its best order
};

}  // namespace fmala::detail
