#pragma once

#include <set>

#include "common/columns.hpp"
#include "common/disease_model.hpp"

namespace disease {

/// Each pair of neighbours once, from a table whose first two columns number areas from 1.
inline fmala::SparsePattern read_graph(const std::string& file, fmala::Index areas) {
  const example::Table table = example::read_table(file, "");
  if (table.names().size() != 2)
    throw std::runtime_error(file + ": an edge list has two columns" + table.list_columns());
  const std::array ends{table.counts(0), table.counts(1)};
  std::set<fmala::Edge> edges;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    for (std::size_t k = 0; k < 2; ++k) {
      if (ends[k][row] < 1 || ends[k][row] > static_cast<double>(areas))
        table.reject(row, k, "is not an area from 1 to " + std::to_string(areas));
    }
    if (ends[0][row] == ends[1][row]) table.reject(row, 1, "joins an area to itself");
    const auto [low, high] = std::minmax(ends[0][row], ends[1][row]);
    edges.emplace(static_cast<fmala::Index>(low) - 1, static_cast<fmala::Index>(high) - 1);
  }
  return fmala::SparsePattern(areas, {edges.begin(), edges.end()});
}

/// The column asked for, or else the first of the usual names that the table has.
inline std::size_t choose_column(const example::Table& table, const std::string& asked,
                                 const std::vector<std::string>& usual) {
  for (const std::string& name : usual) {
    const auto same = [&](const std::string& own) { return example::lower_case(own) == name; };
    if (asked.empty() && std::any_of(table.names().begin(), table.names().end(), same))
      return table.find(name);
  }
  return table.find(asked.empty() ? usual[0] : asked);
}

/// Row k of the table is area k. An area whose count is missing takes no part in the likelihood.
inline Data read(const std::string& areas, const std::string& edges, const std::string& cases = "",
                 const std::string& exposure = "") {
  const example::Table table = example::read_table(areas, cases);
  const std::size_t exposure_column = choose_column(table, exposure, {"expected", "exposure"});
  Data data{
      example::to_vector(table.counts(choose_column(table, cases, {"observed", "cases", "events"}),
                                      example::Missing::allow)),
      example::to_vector(table.numbers(exposure_column)),
      read_graph(edges, static_cast<fmala::Index>(table.rows()))};
  for (fmala::Index i = 0; i < data.cases.size(); ++i) {
    if (data.exposure[i] < 0 || (data.exposure[i] == 0 && data.cases[i] > 0))
      table.reject(i, exposure_column, "is not a positive exposure");
    if (!std::isnan(data.cases[i])) continue;
    std::cout << "area " << i + 1
              << " has a missing count; its risk is inferred from its neighbours\n";
    data.cases[i] = data.exposure[i] = 0;
  }
  return data;
}

}  // namespace disease
