#pragma once

#include "formula/syntax.hpp"

namespace fmala::formula::detail {

/// The parts of a formula between its semicolons, by the response that they belong to.
struct Statements {
  /// A name on the left is a further response if it is one of the table's `columns`, and no
  /// parameter.
  Statements(const std::string& text, const std::vector<std::string>& columns);

  struct Sides {
    Node left, right;
  };
  /// Each response's own, and then those of its parameters.
  std::vector<std::vector<Sides>> responses;
  bool nonlinear = false;
  std::optional<bool> rescor;
};

/// Of any family, those that may have a predictor.
std::vector<std::string> parameter_names();

bool mentions(const Node& node, const std::string& name);

}  // namespace fmala::formula::detail
