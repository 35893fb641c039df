#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fmala::text {

struct Branches {
  std::vector<std::string> parents, children;
  std::vector<double> lengths;  ///< NaN where none is given
};

/// One tree. A tip has its label as it is written, and the inner nodes are "node 1", "node 2" and
/// so on from the root, since their labels are mostly measures of support. It throws
/// invalid_argument.
Branches read_newick(std::string_view text);

}  // namespace fmala::text
