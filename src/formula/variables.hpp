#pragma once

#include "formula/formula.hpp"
#include "tables/table.hpp"

// A formula's variables, from the table. Whatever is wrong with one is an error that says where.
namespace regression {

/// The table, which unlike the other examples' may hold nothing but text.
example::Table read_table(std::string_view bytes, const std::string& source,
                          const Formula& formula);

struct Factor {
  std::vector<std::string> levels;  ///< sorted: as numbers if they all are
  std::vector<std::ptrdiff_t> index;
};

/// With control characters as spaces, and numbered where two would then be the same.
std::vector<std::string> as_labels(std::vector<std::string> texts);

class Variables {
 public:
  Variables(const Formula& formula, const example::Table& table)
      : formula_(formula), table_(table) {}

  const example::Table& table() const { return table_; }
  const Formula& formula() const { return formula_; }

  std::size_t column(const Node& name) const;

  /// For the names of parameters.
  std::string name(const Node& node) const;

  /// Whether it is factor(...), a column that is mostly text, or a scale such as 0, 1, 2, 3+.
  bool is_factor(const Node& node) const;

  /// Finite, or NaN where a value is missing and may be.
  std::vector<double> numbers(const Node& node,
                              example::Missing missing = example::Missing::refuse) const;

  /// Of any variable. No row may lack a level.
  Factor factor(const Node& node) const;

  /// Of a column, with "" where it is missing.
  std::vector<std::string> cells(const Node& name) const;

  /// The same for a predictor or a group, where a quoted "NA" may be a level.
  std::vector<std::string> predictor_cells(const Node& name) const;

  /// No-break spaces as plain ones, since the two print alike.
  std::string with_plain_spaces(std::string text) const;

  /// Throws, with the line of the row and the variable's value there.
  [[noreturn]] void reject(const Node& node, std::size_t row, const std::string& complaint) const;

 private:
  const Formula& formula_;
  const example::Table& table_;
};

/// The shortest text that reads back as the number.
std::string spell(double number);

}  // namespace regression
