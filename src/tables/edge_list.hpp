#pragma once

#include "tables/table.hpp"

namespace fmala::tables {

/// A graph on the rows of a table.
struct EdgeList {
  std::vector<std::pair<std::ptrdiff_t, std::ptrdiff_t>> edges;  ///< from 0, each once, ascending
  bool by_rows = true;  ///< the ends are the numbers of the rows, from 1
  std::vector<std::string> notes;
};

/// Reads pairs of areas, which are named as in the column `ids` of `areas` or else by their rows.
/// An index column before the pair, and networkx's attributes after it, are passed over.
EdgeList read_edges(std::string_view bytes, const std::string& source, const Table& areas,
                    std::optional<std::size_t> ids);

/// A graph on named areas, of which a table may have several rows, or none.
struct AreaGraph {
  std::vector<std::string> areas;  ///< those that were given, and then those that only edges name
  std::vector<std::pair<std::ptrdiff_t, std::ptrdiff_t>> edges;  ///< from 0, each once, ascending
  std::vector<std::string> notes;
};

/// The same files for distinct `areas`. It throws if they seem to be named in another way there.
AreaGraph read_graph(std::string_view bytes, const std::string& source,
                     const std::vector<std::string>& areas);

}  // namespace fmala::tables
