#pragma once

#include <string>
#include <string_view>

namespace fmala::formula::detail {

/// A function of another package's formulas that has no meaning here.
struct ForeignFunction {
  std::string_view names;  ///< each between spaces
  std::string_view advice;
  /// Whether it makes ordinary columns, so that a host which can evaluate it may do so.
  bool is_plain = false;
};

/// Null if there is none.
const ForeignFunction* find_foreign_function(const std::string& name);

}  // namespace fmala::formula::detail
