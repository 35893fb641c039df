#pragma once

#include "formula/formula.hpp"
#include "formula/learned.hpp"
#include "tables/table.hpp"

// A formula's variables, from the table. Whatever is wrong with one is an error that says where.
namespace fmala::formula::detail {

/// The table, which unlike the other examples' may hold nothing but text.
tables::Table read_table(std::string_view bytes, const std::string& source, const Formula& formula);

/// The same for a table to predict, which needs no response and may have one column.
tables::Table read_new_table(std::string_view bytes, const std::string& source,
                             const Formula& formula);

/// The combinations of two factors' levels that occur, in the order of `slow` and then of `fast`.
Factor crossed(const Factor& slow, const Factor& fast,
               const std::function<std::string(const std::string&, const std::string&)>& label);

/// The level that a number or a quoted text names.
std::optional<std::ptrdiff_t> find_level(const Factor& factor, const Node& constant);

/// With control characters as spaces, and numbered where two would then be the same.
std::vector<std::string> as_labels(std::vector<std::string> texts);

class Variables {
 public:
  /// Of the table to be fitted, from which it learns.
  Variables(const Formula& formula, const tables::Table& table)
      : formula_(formula), table_(table) {}
  /// Of a new table.
  Variables(const Formula& formula, const tables::Table& table, Learned learned)
      : formula_(formula), table_(table), learned_(std::move(learned)), training_(false) {}

  const Learned& learned() const { return learned_; }
  bool training() const { return training_; }

  /// The result of `find` on the table to be fitted, whichever table this is.
  std::vector<double> learn(const std::string& key,
                            const std::function<std::vector<double>()>& find) const;

  /// With the levels that the fitted table had under this key, in their order, before any new ones.
  Factor learn_levels(const std::string& key, Factor found) const;

  const tables::Table& table() const { return table_; }
  const Formula& formula() const { return formula_; }

  std::size_t column(const Node& name) const;

  /// For the names of parameters.
  std::string name(const Node& node) const;

  /// A column is a factor if it is mostly text, or a scale such as 0, 1, 2, 3+.
  Type type(const Node& node) const;
  bool is_factor(const Node& node) const { return type(node) == Type::factor; }

  /// pi, TRUE and FALSE, unless the table has a column of that name.
  std::optional<double> named_constant(const Node& node) const;

  /// Of a call.
  Value value(const Node& call) const;

  /// Finite, or NaN where a value is missing and may be.
  std::vector<double> numbers(const Node& node,
                              tables::Missing missing = tables::Missing::refuse) const;

  /// Of any variable. No row may lack a level. A column's levels are sorted: as numbers if they
  /// all are.
  Factor factor(const Node& node) const;

  /// The numbers or quoted texts of c(...) or 1:5, or a single one.
  std::vector<Node> constants(const Node& node) const;

  /// `find_level`, where no such level is an error.
  std::ptrdiff_t level_of(const Factor& factor, const Node& constant) const;

  /// `result`, which must be finite; or NaN if one of its `inputs` is missing.
  double finite(const Node& node, std::size_t row, std::initializer_list<double> inputs,
                double result) const;

  /// Of a column, with "" where it is missing.
  std::vector<std::string> cells(const Node& name) const;

  /// The same for a predictor or a group, where a quoted "NA" may be a level.
  std::vector<std::string> predictor_cells(const Node& name) const;

  /// No-break spaces as plain ones, since the two print alike.
  std::string with_plain_spaces(std::string text) const;

  /// Throws, with the line of the row and the variable's value there.
  [[noreturn]] void reject(const Node& node, std::size_t row, const std::string& complaint) const;

 private:
  Type column_type(const Node& name) const;
  Factor sorted_factor(const Node& node) const;
  std::vector<double> operate(const Node& operation) const;
  std::vector<double> truth_values(const Node& name) const;
  std::vector<double> membership(const Node& x, const Node& set) const;

  const Formula& formula_;
  const tables::Table& table_;
  mutable Learned learned_;
  bool training_ = true;
};

}  // namespace fmala::formula::detail
