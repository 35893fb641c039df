#pragma once

#include <fmala/formula/frame.hpp>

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

/// The same files, as a frame of the two ends. Known `areas` tell its rows from a header.
formula::Frame read_graph(std::string_view bytes, const std::string& source,
                          const std::vector<std::string>& areas, std::vector<std::string>& notes);

}  // namespace fmala::tables
