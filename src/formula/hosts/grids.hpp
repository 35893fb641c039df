#pragma once

#include <fmala/formula.hpp>

// The rows at which effects are worked out. A host has its own table, from which it may make a
// model's columns, so these say how to change that table.
namespace fmala::formula::hosts {

/// New values for a column: those of some of its rows, from 0; or else numbers, which are days for
/// a time. One value stands for every row.
struct Values {
  std::vector<Index> rows{};
  std::vector<double> numbers{};
};

struct EffectColumns {
  std::vector<std::string> all;  ///< on the right side
  std::vector<std::string>
      discrete;  ///< as groups, factors or steps, so that only their own values have a meaning
  /// One or two for each main effect, two-way interaction, curve, surface and series.
  std::vector<std::vector<std::string>> usual;
};

EffectColumns effect_columns(const Model& model);

/// For each of a table's columns. The first of the `varied` runs over its range, fastest; a second
/// has its levels, or its mean and one sd to either side; the others are at their means or
/// baselines.
std::vector<Values> effect_grid(const Frame& table, const std::vector<std::string>& varied,
                                const std::vector<std::string>& discrete, Index points);

/// The difference between the predictions at two settings of a column, over `per`.
struct Change {
  std::string label;
  Values from, to;
  double per = 1;
};

/// Each level against the first, 1 against 0, or else a rise of 1.
std::vector<Change> comparisons(const Column& column, bool is_discrete);
Change slope(const Column& column, bool is_discrete);

}  // namespace fmala::formula::hosts
