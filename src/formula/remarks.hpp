#pragma once

#include <algorithm>
#include <fmala/core/warning.hpp>

namespace fmala::formula::detail {

/// What the user should know of how a table was taken. Nothing is said twice.
struct Remarks {
  void note(const std::string& text) {
    if (std::count(notes.begin(), notes.end(), text) == 0) notes.push_back(text);
  }

  /// Of levels in new rows, whose effects are drawn.
  void note_new_levels(const std::string& text) { note(new_levels = text); }

  void warn(const Warning& warning) {
    if (std::count(warnings_in_parts.begin(), warnings_in_parts.end(), warning) > 0) return;
    warnings_in_parts.push_back(warning);
    warnings.push_back(warning.text());
  }

  std::vector<std::string> notes, warnings;
  std::vector<Warning> warnings_in_parts;
  std::string new_levels;  ///< the last such note
};

}  // namespace fmala::formula::detail
