#pragma once

#include <vector>

#include "fmala/core/text.hpp"

namespace fmala {

/// Something that may be wrong, with its remedy apart.
struct Warning {
  std::string problem;
  std::string remedy{};         ///< names nothing of C++; empty if there is none
  std::string remedy_in_cpp{};  ///< if a C++ program has a better one

  /// The problem and the remedy together.
  std::string text() const {
    return remedy.empty() ? problem : problem + (problem.ends_with('.') ? " " : "; ") + remedy;
  }
  bool operator==(const Warning&) const = default;
};

namespace detail {

inline std::string text_in_cpp(const Warning& warning) {
  return warning.remedy_in_cpp.empty() ? warning.text()
                                       : Warning{warning.problem, warning.remedy_in_cpp}.text();
}

[[gnu::cold]] inline std::vector<std::string> texts_in_cpp(const std::vector<Warning>& warnings) {
  std::vector<std::string> texts;
  for (const Warning& warning : warnings) texts.push_back(text_in_cpp(warning));
  return texts;
}

/// An error of `sample` that a member of Options can mend. A command or a package has a name of its
/// own for that, and words the message from the parts.
struct BadOption : std::invalid_argument {
  /// The problem continues a sentence that begins with the member's `name`, unless that is empty.
  [[gnu::cold]] BadOption(const std::string& name, Warning why)
      : std::invalid_argument(join({"fmala::sample: ", name.empty() ? "" : "Options::", name,
                                    name.empty() ? "" : " ", text_in_cpp(why)})),
        option(name),
        parts(std::move(why)) {}

  std::string option;
  Warning parts;
};

}  // namespace detail
}  // namespace fmala
