#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace fmala::formula {

/// A mistake in what a model was given. `what()` is the whole message, with a remedy.
struct Error : std::runtime_error {
  /// What is to be corrected.
  enum class Kind {
    formula,
    data,     ///< a value in a frame, or its shape
    family,   ///< its name
    sampler,  ///< likewise
    prior,
    graph,  ///< it is needed and absent, or given and not needed
    model,  ///< these terms cannot be estimated from these data
    file    ///< a saved fit
  };

  Error(Kind of, const std::string& message, std::optional<std::size_t> at_row = {},
        std::string in_column = {})
      : std::runtime_error(message), kind(of), row(at_row), column(std::move(in_column)) {}

  Kind kind;
  std::optional<std::size_t> row;    ///< from 1, if one is at fault
  std::string column;                ///< likewise; otherwise empty
  std::vector<std::string> notes{};  ///< of the steps before it, such as rows that were left out
};

}  // namespace fmala::formula
