#include "formula/predictors.hpp"

#include <cmath>

#include "formula/levels.hpp"

#include <fmala/core/system/memory.hpp>
#include "text/calendar.hpp"

namespace fmala::formula::detail {
namespace {

constexpr double most_cells = 1e8;      // rows times columns: 800 MB
constexpr double always_allowed = 100;  // columns, in any number of rows that the memory holds
constexpr double bytes_per_cell = 24;   // here, and twice as the model is assembled

/// Its columns of numbers, or else its levels.
Value read_variable(const Variables& variables, const Node& node) {
  switch (variables.type(node)) {
    case Type::number: return {{variables.numbers(node)}};
    case Type::time: return {{variables.times(node).utc}};
    case Type::several_columns: return variables.value(node);
    default: return {.factor = variables.factor(node)};
  }
}

/// What a column of text has that may not be meant as levels; or null.
const char* held_as_text(const std::vector<std::string>& levels) {
  if (std::all_of(levels.begin(), levels.end(), text::is_number))
    return "numbers that are written as text";
  if (std::all_of(levels.begin(), levels.end(), text::looks_like_date))
    return "dates that are written as text";
  return std::any_of(levels.begin(), levels.end(), text::is_number) ? "both numbers and text"
                                                                    : nullptr;
}

}  // namespace

void give_distinct_names(std::vector<Predictor>& predictors, Remarks& remarks) {
  std::vector<std::string> names;
  for (const Predictor& x : predictors) names.push_back(x.name);
  names = as_labels(std::move(names));
  for (std::size_t j = 0; j < names.size(); ++j) {
    if (names[j] != predictors[j].name)
      remarks.note("two columns of the model would be named " + predictors[j].name +
                   ", so the later is " + names[j]);
    predictors[j].name = names[j];
  }
}

const Value& PredictorMaker::values_of(std::size_t variable) {
  const auto [found, added] = values_.try_emplace(variable);
  if (!added) return found->second;
  const Node& node = variables_.formula().variables[variable];
  Value& values = found->second;
  values = read_variable(variables_, node);
  if (variables_.type(node) == Type::time) {
    remarks_.note(variables_.name(node) +
                  " is taken as days since 1970; for levels, write factor(...)");
  } else if (values.columns.empty()) {
    warn_of_spellings(variables_, node, values.factor, remarks_);
    values.factor.levels = as_labels(values.factor.levels);
    const std::vector<std::string>& levels = values.factor.levels;
    if (node.kind == Node::Kind::name && variables_.column(node).type == Column::Type::text) {
      if (const char* held = held_as_text(levels))
        remarks_.note(variables_.name(node) + " has " + held + ", and is taken as a factor");
    }
    if (levels.size() < 2)
      variables_.formula().fail(node, "the predictor " + variables_.name(node) +
                                          " is constant: it has only one level; remove it");
  }
  return values;
}

/// R's rule: a factor drops its first level where the rest of its term is within an earlier one.
/// With no intercept, the first factor of all keeps it.
std::vector<Predictor> PredictorMaker::columns_of(const Sum& terms) {
  std::vector<Predictor> all;
  bool has_constant = terms.intercept;
  for (auto term = terms.list.begin(); term != terms.list.end(); ++term) {
    std::vector<Predictor> columns{{"", std::vector<double>(variables_.rows(), 1)}};
    for (const std::size_t variable : *term) {
      Product rest = *term;
      std::erase(rest, variable);
      const auto holds_rest = [&](const Product& t) {
        return std::includes(t.begin(), t.end(), rest.begin(), rest.end());
      };
      bool drops = rest.empty() || std::any_of(terms.list.begin(), term, holds_rest);
      if (!has_constant && values_of(variable).columns.empty() &&
          (rest.empty() || variables_.formula().conventions.interaction_replaces_intercept())) {
        drops = false;
        has_constant = true;
      }
      columns = multiplied(columns, variable, drops ? 1 : 0);
    }
    used_ += columns.size();
    std::move(columns.begin(), columns.end(), std::back_inserter(all));
  }
  return all;
}

void PredictorMaker::require_room(std::size_t total, const Node& node) const {
  const auto rows = static_cast<double>(variables_.rows());
  const double most =
      std::min(static_cast<double>(limit), std::max(std::floor(most_cells / rows), always_allowed));
  if (static_cast<double>(total) > most) {
    variables_.formula().fail(
        node, "with this the formula expands to " + std::to_string(total) +
                  " columns, and the limit is " + spell(most) +
                  "; give a factor with many levels a group, as in (1 | g), or many predictors the "
                  "prior horseshoe");
  }
  if (static_cast<double>(total) * rows <= most_cells) return;
  const double needed = bytes_per_cell * static_cast<double>(total) * rows,
               room = fmala::detail::memory_available();
  if (needed > room)
    variables_.formula().fail(
        node, "with this the formula's columns need at least " + spell(std::round(needed / 1e9)) +
                  " GB of memory, and there is " + spell(std::round(room / 1e9)) +
                  " GB; use fewer predictors or rows");
}

std::vector<Predictor> PredictorMaker::multiplied_by_contrasts(
    const std::vector<Predictor>& columns, std::size_t variable) {
  const Node& node = variables_.formula().variables[variable];
  const Column& given = variables_.column(node);
  const Factor& factor = values_of(variable).factor;
  require_room(used_ + columns.size() * given.contrasts.size(), node);
  std::vector<Predictor> out;
  for (std::size_t k = 0; k < given.contrasts.size(); ++k) {
    const auto& [label, values] = given.contrasts[k];
    Predictor::Part part{variable, factor.levels.size() + k, 0, label,
                         std::vector<double>(factor.levels.size())};
    for (std::size_t row = 0; row < variables_.rows(); ++row)
      part.contrast[factor.index[row]] = values[given.codes[variables_.places()[row]]];
    for (Predictor column : columns) {
      column.name += (column.name.empty() ? "" : ":") + variables_.name(node) + '_' + label;
      for (std::size_t row = 0; row < variables_.rows(); ++row)
        column.values[row] *= part.contrast[factor.index[row]];
      column.parts.push_back(part);
      out.push_back(std::move(column));
    }
  }
  return out;
}

std::vector<Predictor> PredictorMaker::multiplied(const std::vector<Predictor>& columns,
                                                  std::size_t variable, std::size_t first_level) {
  const Node& node = variables_.formula().variables[variable];
  const auto& [numbers, factor] = values_of(variable);
  if (numbers.empty() && first_level > 0 && node.kind == Node::Kind::name &&
      !variables_.column(node).contrasts.empty())
    return multiplied_by_contrasts(columns, variable);
  const std::size_t end = numbers.empty() ? factor.levels.size() : first_level + numbers.size();
  require_room(used_ + columns.size() * (end - first_level), node);
  if (numbers.empty() && first_level > 0)
    remarks_.note("the baseline of " + variables_.name(node) + " is " + quote(factor.levels[0]));
  std::vector<Predictor> out;
  for (std::size_t level = first_level; level < end; ++level) {
    const std::string label = numbers.empty() ? factor.levels[level]
                              : variables_.type(node) == Type::several_columns
                                  ? std::to_string(level - first_level + 1)
                                  : "";
    for (Predictor column : columns) {
      fmala::detail::poll();
      column.name += (column.name.empty() ? "" : ":") + variables_.name(node) +
                     (label.empty() ? "" : '_' + label);
      for (std::size_t row = 0; row < variables_.rows(); ++row)
        column.values[row] *= numbers.empty()
                                  ? factor.index[row] == static_cast<std::ptrdiff_t>(level)
                                  : numbers[level - first_level][row];
      column.parts.push_back({variable, numbers.empty() ? level : level - first_level, 0, label});
      out.push_back(std::move(column));
    }
  }
  return out;
}

NewPredictors::NewPredictors(const std::vector<Predictor>& fitted, const Variables& variables) {
  for (const Predictor& x : fitted) read(x, variables);
}

void NewPredictors::read(const Predictor& x, const Variables& variables) {
  for (const Predictor::Part& part : x.parts) {
    if (values_.contains(part.variable)) continue;
    const Node& node = variables.formula().variables[part.variable];
    const Value& value = values_[part.variable] = read_variable(variables, node);
    if (!value.columns.empty()) continue;
    const std::vector<std::string>& known = variables.learned().levels.at(node.spelling(true));
    for (std::size_t row = 0; row < value.factor.index.size(); ++row) {
      const std::ptrdiff_t level = value.factor.index[row];
      if (level >= std::ssize(known))
        variables.reject(node, row,
                         "is a level that was not fitted, and only a group can have a new one" +
                             text::suggestion_or_list(value.factor.levels[level], known));
    }
  }
}

double NewPredictors::value(const Predictor& x, std::ptrdiff_t row) const {
  double product = 1;
  for (const auto& [variable, column, origin, level, contrast] : x.parts) {
    const auto& [columns, factor] = values_.at(variable);
    product *= !contrast.empty() ? contrast[factor.index[row]]
               : columns.empty() ? factor.index[row] == static_cast<std::ptrdiff_t>(column)
                                 : columns[column][row] - origin;
  }
  return product - x.origin;
}

}  // namespace fmala::formula::detail
