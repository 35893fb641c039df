#pragma once

#include <fmala/models/calculus/wiring.hpp>

#include "formula/syntax.hpp"

namespace fmala::formula::detail {

/// The right side of a nonlinear formula, with its slopes in the parameters.
class Expression {
 public:
  using TileRow = fmala::detail::TileRow;

  /// It throws, with a caret in `formula`, for a function of a parameter that it cannot
  /// differentiate.
  Expression(const Node& whole, std::vector<std::string> parameters, const std::string& formula);

  const std::vector<std::string>& parameters() const { return parameters_; }
  /// Its largest parts that have no parameter, which are ordinary variables.
  const std::vector<Node>& data() const { return data_; }

  /// As MeanFunction::Evaluate.
  void operator()(std::span<const TileRow> parameters, std::span<const TileRow> data, Index rows,
                  TileRow* out) const;

 private:
  /// It writes a function's value, and its slope in each of its two arguments.
  using Rule = void (*)(const TileRow& a, const TileRow& b, Index rows, TileRow* out);

  /// Its arguments are earlier steps. With no rule it is input number `a`: the parameters, and then
  /// the data.
  struct Step {
    Rule rule;
    std::size_t a, b;
    bool varies;
  };

  std::size_t add_steps(const Node& node, const std::string& formula, int depth);

  std::vector<std::string> parameters_;
  std::vector<Node> data_;
  std::vector<Step> steps_;
};

}  // namespace fmala::formula::detail
