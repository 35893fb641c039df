#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace fmala::formula::detail {

/// What the user should know of how a table was taken. Nothing is said twice.
struct Remarks {
  void note(const std::string& text) { add(notes, text); }
  void warn(const std::string& text) { add(warnings, text); }

  std::vector<std::string> notes, warnings;

 private:
  static void add(std::vector<std::string>& list, const std::string& text) {
    if (std::count(list.begin(), list.end(), text) == 0) list.push_back(text);
  }
};

}  // namespace fmala::formula::detail
