#include "formula/response.hpp"

#include <cmath>
#include <set>

#include "formula/additions.hpp"
#include "formula/categories.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {
namespace {

using Support = FamilyKind::Support;

std::string families_of_successes() {
  std::string list;
  for (const FamilyKind& family : family_kinds()) {
    if (family.support == Support::successes) list += (list.empty() ? "" : ", ") + family.name;
  }
  return list;
}

/// Also gives their `names`, with the failure first.
std::vector<double> two_outcomes(const Variables& variables, const Node& y,
                                 std::vector<std::string>& names, Remarks& remarks) {
  const Formula& f = variables.formula();
  if (y.kind == Node::Kind::call) {  // factor(...)
    if (y.children.size() != 1 || y.children[0].kind != Node::Kind::name)
      f.fail(y,
             "in a response, factor takes a column alone; to choose the success, write y == "
             "\"yes\"");
    return two_outcomes(variables, y.children[0], names, remarks);
  }
  const Factor outcomes = variables.own_levels(y);
  std::set<std::ptrdiff_t> seen;
  for (std::size_t row = 0; row < variables.rows(); ++row) {
    if (outcomes.index[row] >= 0 && seen.insert(outcomes.index[row]).second && seen.size() > 2)
      variables.reject(y, row, "is a third outcome, and a response of text can have only two");
  }
  if (seen.size() < 2) f.fail(y, "the response has only one outcome; write it as 0 or 1");
  const std::vector<std::string>& levels = outcomes.levels;
  const bool reversed = variables.column(y).type != Column::Type::factor &&
                        f.conventions.first_is_success(levels[0], levels[1]);
  const std::ptrdiff_t success = reversed ? 0 : 1;
  remarks.note(quote(levels[success]) + " is a success, and " + quote(levels[1 - success]) +
               " a failure");
  names = {levels[1 - success], levels[success]};
  std::vector<double> values;
  for (const std::ptrdiff_t level : outcomes.index)
    values.push_back(level < 0 ? NAN : level == success ? 1 : 0);
  return values;
}

/// What is wrong with a value that is not missing, or nothing.
std::string_view fault_of(double value, Support support) {
  switch (support) {
    case Support::positive: return value > 0 ? "" : "is not positive";
    case Support::not_negative: return value >= 0 ? "" : "is not 0 or positive";
    case Support::proportion:
      return value > 0 && value < 1 ? "" : "is not strictly between 0 and 1";
    case Support::zero_to_one: return value >= 0 && value <= 1 ? "" : "is not from 0 to 1";
    case Support::ordered: return value == std::floor(value) ? "" : "is not a whole number";
    default: return "";
  }
}

void require_counts(const Variables& variables, const Node& node, const std::vector<double>& values,
                    const FamilyKind& family) {
  constexpr double largest = 1e15;  // a double still tells it from the next whole number
  for (std::size_t row = 0; row < values.size(); ++row) {
    const double n = values[row];
    const std::string_view fault = n < 0               ? "is negative"
                                   : n > largest       ? "is over 1e15"
                                   : n > std::floor(n) ? "is fractional"
                                                       : "";
    if (!fault.empty())
      variables.reject(node, row,
                       std::string(fault) + ", and a count for the family " + family.name +
                           " is a whole number from 0 to 1e15");
  }
}

/// `given` is the trials or the failures.
std::vector<double> read_trials(const Variables& variables, const Node& given,
                                const FamilyKind& family) {
  std::vector<double> trials = variables.numbers(given, Missing::allow);
  require_counts(variables, given, trials, family);
  if (!variables.formula().failures) return trials;
  // In a row with no response, bad trials only cost it its prediction.
  trials = variables.numbers(variables.formula().trials_of_row(), Missing::allow);
  for (double& n : trials) n = n >= 0 && n == std::floor(n) ? n : NAN;
  return trials;
}

void check_successes(const Variables& variables, const Response& y) {
  const Formula& f = variables.formula();
  for (const Index row : y.observed) {
    if (y.trials.empty() && y.values[row] > 1)
      variables.reject(
          f.response, row,
          "is more successes than one trial can have; write " + y.name + " | trials(n)");
    if (y.trials.empty()) continue;
    if (std::isnan(y.trials[row]))
      variables.reject(f.trials ? *f.trials : *f.failures, row,
                       "is missing in a row that has a response");
    if (y.values[row] > y.trials[row])
      variables.reject(f.response, row,
                       "is more successes than the " + spell(y.trials[row]) + " trials");
  }
}

/// Of new rows, by the names that were fitted, which are numbered from `first`.
std::vector<double> numbers_of_levels(const Variables& variables,
                                      const std::vector<std::string>& names, double first) {
  const Node& node = variables.formula().response;
  const Node& source = node.kind == Node::Kind::call && node.children[0].kind == Node::Kind::name &&
                               !node.calls("interaction")
                           ? node.children[0]
                           : node;
  const Factor found =
      source.kind == Node::Kind::name ? variables.own_levels(source) : variables.value(node).factor;
  const text::Ids ids(names);
  std::vector<double> values;
  for (const std::ptrdiff_t level : found.index) {
    const std::optional<std::size_t> known =
        level < 0 ? std::nullopt : ids.find(found.levels[level]);
    if (level >= 0 && !known)
      variables.reject(source, values.size(),
                       "is an outcome that was not fitted" +
                           text::suggestion_or_list(found.levels[level], names));
    values.push_back(known ? first + static_cast<double>(*known) : NAN);
  }
  return values;
}

/// Once it has its values, it reads all else and checks them.
void complete(const Variables& variables, const FamilyKind& family, Response& y, Remarks& remarks) {
  const Formula& f = variables.formula();
  for (Index row = 0; row < std::ssize(y.values); ++row) {
    if (!std::isnan(y.values[row])) y.observed.push_back(row);
  }
  read_additions(variables, family, y, remarks);
  for (const Index row : y.observed) {
    if (const std::string_view fault = fault_of(y.values[row], family.support); !fault.empty())
      variables.reject(f.response, row,
                       std::string(fault) + ", as the family " + family.name + " needs");
  }
  if (family.support == Support::successes || family.support == Support::counts)
    require_counts(variables, f.response, y.values, family);
  if (f.trials || f.failures)
    y.trials = read_trials(variables, f.trials ? *f.trials : *f.failures, family);
  if (family.support == Support::successes) check_successes(variables, y);
}

}  // namespace

Response with_new_responses(Response fitted, const Variables& variables, const FamilyKind& family) {
  Response own{fitted.name, {}, {}, {}};
  own.values = !fitted.categories.empty() ? numbers_of_levels(variables, fitted.categories, 1)
               : !fitted.outcomes.empty()
                   ? numbers_of_levels(variables, fitted.outcomes, 0)
                   : variables.numbers(variables.formula().response, Missing::allow);
  Remarks unsaid;
  complete(variables, family, own, unsaid);
  for (const Index row : own.observed) fitted.observed.push_back(std::ssize(fitted.values) + row);
  fitted.new_rows = std::ssize(own.values);
  using R = Response;
  for (const auto column : {&R::values, &R::trials, &R::censoring, &R::upper, &R::weights,
                            &R::errors, &R::least, &R::most})
    (fitted.*column).insert((fitted.*column).end(), (own.*column).begin(), (own.*column).end());
  fitted.strata.insert(fitted.strata.end(), own.strata.begin(), own.strata.end());
  return fitted;
}

Response read_response(const Variables& variables, const FamilyKind& family, Remarks& remarks) {
  const Formula& f = variables.formula();
  const Node& node = f.response;
  const bool successes = family.support == Support::successes;
  const std::optional<Node>& second = f.trials ? f.trials : f.failures;
  const std::string only = "only the families " + families_of_successes();
  if (second && !successes) f.fail(*second, only + " have trials, and this is " + family.name);

  if (node.kind == Node::Kind::call && variables.is_factor(node) && !successes &&
      !family.has_categories())
    f.fail(node, only + "  and those of categories take a factor, and this is " + family.name);

  Response y{variables.name(node), {}, {}, {}};
  if (family.support == Support::unordered) {
    read_unordered_categories(variables, node, y, remarks);
  } else if (family.support == Support::ordered && variables.is_factor(node)) {
    read_categories(variables, node, y, remarks);
  } else {
    y.values = successes && !second && variables.is_factor(node)
                   ? two_outcomes(variables, node, y.outcomes, remarks)
                   : variables.numbers(node, Missing::allow);
  }
  complete(variables, family, y, remarks);
  if (y.observed.empty()) f.fail(node, "every row's response is missing");
  if (const std::size_t missing = y.values.size() - y.observed.size(); missing > 0)
    remarks.note("rows with a missing response are predicted: " + std::to_string(missing));
  return y;
}

}  // namespace fmala::formula::detail
