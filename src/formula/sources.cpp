#include "formula/sources.hpp"

namespace fmala::formula::detail {

void Sources::require_all_used() const {
  if (given_.graph && !is_graph_used_)
    throw Error(Error::Kind::graph,
                "a graph is given, but the formula has no bym2(area) to use it");
}

}  // namespace fmala::formula::detail
