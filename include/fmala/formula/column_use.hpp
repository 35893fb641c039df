#pragma once

#include <string>

namespace fmala::formula {

/// How a formula uses a column. One who reads text needs this to give the column a type.
struct ColumnUse {
  std::string name;        ///< as the formula spells it
  std::size_t place = 0;   ///< where it first does, in bytes
  bool as_values = false;  ///< as a term or in arithmetic, where its type matters
  bool as_levels = false;  ///< as a group or in factor(), whatever it holds
  bool as_areas = false;   ///< those levels are the nodes of the graph
  bool on_left = false;    ///< of the ~
  bool on_right = false;   ///< of it
  bool as_trials = false;  ///< which a table to be predicted may have
};

}  // namespace fmala::formula
