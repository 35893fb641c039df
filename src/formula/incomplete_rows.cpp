#include "formula/incomplete_rows.hpp"

#include <algorithm>
#include <map>

#include <cmath>
#include "formula/offset.hpp"
#include "formula/uses.hpp"

namespace fmala::formula::detail {
namespace {

/// Far quicker than asking of each row, where there are many levels.
bool is_complete(const Column& column) {
  return std::none_of(column.values.begin(), column.values.end(),
                      [](double v) { return std::isnan(v); }) &&
         std::count(column.codes.begin(), column.codes.end(), -1) == 0 &&
         std::count(column.levels.begin(), column.levels.end(), "") == 0;
}

/// `reason` says what those rows have.
void leave_out(const std::vector<bool>& unwanted, const std::string& reason, Variables& variables,
               std::vector<std::string>& notes) {
  const auto rows = std::count(unwanted.begin(), unwanted.end(), true);
  if (rows == 0) return;
  if (rows == std::ssize(unwanted) && variables.training())
    throw Error(Error::Kind::data,
                variables.frame().source() + ": every row has " + reason + ", so none is left");
  notes.push_back(std::to_string(rows) + " of " + std::to_string(unwanted.size()) +
                  " rows are left out for " + reason);
  variables.leave_out(unwanted);
}

}  // namespace

std::vector<std::string> leave_out_missing_predictors(Variables& variables) {
  std::map<const Column*, std::string> used;  // in the frame's order
  for (const ColumnUse& use : uses_of(variables.formula(), variables.frame().names())) {
    const Node name{Node::Kind::name, use.name, use.place};
    if (use.on_right) used.emplace(&variables.column(name), variables.name(name));
  }
  std::vector<std::string> notes;
  std::vector<bool> incomplete(variables.rows());
  std::string counts;
  for (const auto& [column, name] : used) {
    if (is_complete(*column)) continue;
    std::size_t missing = 0;
    for (std::size_t row = 0; row < variables.rows(); ++row) {
      if (!is_missing(*column, variables.places()[row])) continue;
      incomplete[row] = true;
      ++missing;
    }
    if (missing > 0)
      counts += (counts.empty() ? "" : ", ") + std::to_string(missing) + " in " + name;
  }
  leave_out(incomplete, "a missing value (" + counts + ")", variables, notes);
  return notes;
}

std::vector<std::string> leave_out_incomplete_rows(Variables& variables, const FamilyKind& family) {
  const Formula& formula = variables.formula();
  std::vector<std::string> notes = leave_out_missing_predictors(variables);
  for (const Node& offset : formula.offsets) {
    if (!is_log_of_exposure(offset, family)) continue;
    const std::vector<double> exposures = variables.numbers(offset.children[0]);
    const std::vector<double> events = variables.numbers(formula.response, Missing::allow);
    std::vector<bool> unexposed(variables.rows());
    for (std::size_t row = 0; row < variables.rows(); ++row) {
      unexposed[row] = exposures[row] == 0;
      if (unexposed[row] && events[row] > 0)
        variables.reject(
            formula.response, row,
            "is impossible where the exposure, " + variables.name(offset.children[0]) + ", is 0");
    }
    leave_out(unexposed, "an exposure of 0", variables, notes);
  }
  return notes;
}

}  // namespace fmala::formula::detail
