#pragma once

namespace fmala::formula::detail {

/// How a formula and a table are read. A stored run goes on under the rules that it began with, and
/// its checkpoints say which: those of `earlier` runs have no label.
enum class Rules {
  current,
  /// A minus reaches out of its brackets, and with no intercept only a main effect keeps all its
  /// levels. 201901 is a plain number, times are in UTC, a no-break space is a letter, and the
  /// success is whichever outcome sorts last.
  earlier
};

inline constexpr const char* label_of_current_rules = "formula rules 2";

}  // namespace fmala::formula::detail
