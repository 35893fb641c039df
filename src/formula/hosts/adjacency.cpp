#include "formula/hosts/adjacency.hpp"

#include <numeric>
#include <set>

#include "formula/cells.hpp"
#include "formula/factor.hpp"

namespace fmala::formula::hosts {
namespace {

using Names = std::vector<std::string>;

[[noreturn]] void refuse_matrix(const std::string& message) {
  throw Error(Error::Kind::graph, "the graph's matrix " + message);
}

bool are_numbers(const Names& names) {
  return std::all_of(names.begin(), names.end(), text::is_number);
}

Names sorted_names(const Names& names) { return detail::sorted({names, {}}).levels; }

/// Those that some row has.
Names areas_in(const Column& areas) {
  detail::Factor found{areas.levels, areas.codes};
  for (std::size_t row = 0; areas.codes.empty() && row < areas.values.size(); ++row) {
    found.index.push_back(std::ssize(found.levels));
    found.levels.push_back(detail::spelling_of(areas, row));
  }
  const Names names = detail::tidied(std::move(found)).levels;
  return areas.type != Column::Type::factor && are_numbers(names) ? sorted_names(names) : names;
}

/// The rows' own numbers, where some area has no row in the table.
Names numbered_areas(const Adjacency& matrix, const Names& present) {
  std::vector<Names> possible;
  for (const std::size_t first : {1, 0}) {
    if (first == 0 && matrix.counts_from_one) continue;
    Names numbers;
    for (std::size_t k = 0; k < matrix.rows; ++k) numbers.push_back(std::to_string(first + k));
    const std::set<std::string> known(numbers.begin(), numbers.end());
    if (std::all_of(present.begin(), present.end(),
                    [&](const auto& area) { return known.contains(area); }))
      possible.push_back(std::move(numbers));
  }
  if (possible.size() != 1)
    refuse_matrix("has " + std::to_string(matrix.rows) + " rows, and the table " +
                  std::to_string(present.size()) +
                  " areas; name its rows by their areas, or make the areas a factor with one "
                  "category for each row");
  return possible[0];
}

Names names_in_order(const Adjacency& matrix, const Column& areas, std::vector<Warning>& warnings) {
  const bool is_declared = areas.type == Column::Type::factor && areas.levels.size() == matrix.rows;
  const Names names = is_declared ? areas.levels : areas_in(areas);
  if (names.size() != matrix.rows) return numbered_areas(matrix, names);
  if (are_numbers(names) && names != sorted_names(names))
    warnings.push_back({"the rows of the graph's matrix are taken in the order of the factor " +
                            areas.name + ": " + text::some_of(names),
                        "if they are in the order of the numbers, give the areas as numbers"});
  return names;
}

}  // namespace

Graph graph_of(const Adjacency& matrix, const Column& areas) {
  if (matrix.rows != matrix.columns)
    refuse_matrix("has " + std::to_string(matrix.rows) + " rows and " +
                  std::to_string(matrix.columns) + " columns; it must be square");
  std::vector<Warning> warnings;
  Names rows = matrix.row_names.empty() ? matrix.column_names : matrix.row_names;
  Names columns = matrix.column_names;
  const std::set<std::string> of_rows(rows.begin(), rows.end()),
      of_columns(columns.begin(), columns.end());
  if (of_rows.size() != rows.size()) refuse_matrix("names two rows alike");
  const auto is_of_row = [&](const std::string& name) { return of_rows.contains(name); };
  // Headings such as V1 or X01001 name no area, and their columns are in the rows' order.
  if (std::none_of(columns.begin(), columns.end(), is_of_row)) {
    columns.clear();
  } else if (of_rows != of_columns) {
    refuse_matrix("names other areas in its columns than in its rows; give both the same names");
  }
  if (matrix.row_names.empty() && !rows.empty()) {
    const Names present = areas_in(areas);
    if (std::none_of(present.begin(), present.end(), is_of_row)) rows = columns = {};
  }
  if (rows.empty()) rows = names_in_order(matrix, areas, warnings);
  if (columns.empty()) columns = rows;

  Names from, to;
  std::set<double> weights;
  for (std::size_t k = 0; k < matrix.values.size(); ++k) {
    const std::string &one = rows.at(matrix.row_of[k]), &other = columns.at(matrix.column_of[k]);
    if (one == other || matrix.values[k] == 0) continue;
    if (std::isnan(matrix.values[k]))
      refuse_matrix("has a missing value for " + text::quote(one) + " and " + text::quote(other) +
                    "; write 1 for neighbours, and otherwise 0");
    weights.insert(matrix.values[k]);
    from.push_back(one);
    to.push_back(other);
  }
  if (weights.size() > 1)
    warnings.push_back({"the graph's matrix has weights, and every pair of neighbours counts alike",
                        "write 1 for neighbours, and otherwise 0"});
  return {Frame({Column::text("row", from), Column::text("column", to)}, "the graph"),
          std::move(warnings)};
}

}  // namespace fmala::formula::hosts
