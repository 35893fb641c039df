#pragma once

#include "formula/cells.hpp"
#include "formula/conventions.hpp"

namespace fmala::formula::detail {

/// A graph on named areas, of which a table may have several rows, or none.
struct AreaGraph {
  std::vector<std::string> areas;  ///< those that were given, and then those that only edges name
  std::vector<std::pair<std::ptrdiff_t, std::ptrdiff_t>> edges;  ///< from 0, each once, ascending
  std::vector<std::string> notes;
};

/// `pairs` has the two ends of an edge in each row. It throws if the distinct `areas` seem to be
/// named in another way there.
AreaGraph graph_on(const std::vector<std::string>& areas, const Frame& pairs,
                   const Conventions& conventions);

}  // namespace fmala::formula::detail
