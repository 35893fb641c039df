#include "formula/incomplete_rows.hpp"

#include <algorithm>
#include <map>

namespace fmala::formula::detail {
namespace {

void collect_columns(const Variables& variables, const Node& node,
                     std::map<std::size_t, const Node*>& columns) {
  if (node.kind == Node::Kind::name && !variables.named_constant(node))
    columns.emplace(variables.column(node), &node);
  for (const Node& child : node.children) collect_columns(variables, child, columns);
}

/// Those that the right side uses. A variable that was only taken away is not among them.
std::map<std::size_t, const Node*> predictor_columns(const Variables& variables) {
  const Formula& f = variables.formula();
  std::vector<Term> terms = f.fixed.list;
  for (const GroupTerm& group : f.groups) {
    terms.insert(terms.end(), group.varying.list.begin(), group.varying.list.end());
    terms.push_back(group.by);
  }
  std::map<std::size_t, const Node*> columns;
  for (const Term& term : terms) {
    for (const std::size_t variable : term)
      collect_columns(variables, f.variables[variable], columns);
  }
  for (const std::vector<Node>* nodes : {&f.offsets, &f.components}) {
    for (const Node& node : *nodes) collect_columns(variables, node, columns);
  }
  return columns;
}

/// `reason` says what those rows have.
void leave_out(const std::vector<bool>& unwanted, const std::string& reason, tables::Table& table,
               std::vector<std::string>& notes) {
  const auto rows = std::count(unwanted.begin(), unwanted.end(), true);
  if (rows == 0) return;
  if (rows == std::ssize(unwanted))
    throw std::runtime_error(table.source() + ": every row has " + reason + ", so none is left");
  notes.push_back(std::to_string(rows) + " of " + std::to_string(unwanted.size()) +
                  " rows are left out for " + reason);
  table.leave_out(unwanted);
}

}  // namespace

bool is_log_of_exposure(const Node& offset, const std::string& family) {
  return offset.calls("log") && offset.children.size() == 1 &&
         (family == "poisson" || family == "negative_binomial");
}

std::vector<std::string> leave_out_missing_predictors(const Variables& variables,
                                                      tables::Table& table) {
  std::vector<std::string> notes;
  std::vector<bool> incomplete(table.rows());
  std::string counts;
  for (const auto& [column, name] : predictor_columns(variables)) {
    const std::vector<std::string> cells = variables.predictor_cells(*name);
    for (std::size_t row = 0; row < cells.size(); ++row)
      incomplete[row] = incomplete[row] || cells[row].empty();
    if (const auto missing = std::count(cells.begin(), cells.end(), ""); missing > 0)
      counts +=
          (counts.empty() ? "" : ", ") + std::to_string(missing) + " in " + variables.name(*name);
  }
  leave_out(incomplete, "a missing value (" + counts + ")", table, notes);
  return notes;
}

std::vector<std::string> leave_out_incomplete_rows(const Formula& formula,
                                                   const std::string& family,
                                                   tables::Table& table) {
  const Variables variables(formula, table);
  std::vector<std::string> notes = leave_out_missing_predictors(variables, table);
  for (const Node& offset : formula.offsets) {
    if (!is_log_of_exposure(offset, family)) continue;
    const std::vector<double> exposures = variables.numbers(offset.children[0]);
    const std::vector<double> events = variables.numbers(formula.response, tables::Missing::allow);
    std::vector<bool> unexposed(table.rows());
    for (std::size_t row = 0; row < table.rows(); ++row) {
      unexposed[row] = exposures[row] == 0;
      if (unexposed[row] && events[row] > 0)
        variables.reject(
            formula.response, row,
            "is impossible where the exposure, " + variables.name(offset.children[0]) + ", is 0");
    }
    leave_out(unexposed, "an exposure of 0", table, notes);
  }
  return notes;
}

}  // namespace fmala::formula::detail
