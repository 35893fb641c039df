#include "formula/hosts/grids.hpp"

#include "formula/dates.hpp"
#include "formula/fitted.hpp"
#include "formula/statements.hpp"
#include "formula/uses.hpp"

namespace fmala::formula::hosts {
namespace {

using Names = std::vector<std::string>;

bool is_among(const Names& names, const std::string& name) {
  return std::count(names.begin(), names.end(), name) > 0;
}

bool has_levels(const Column& column) {
  return column.type == Column::Type::text || column.type == Column::Type::factor;
}

/// The first row of each level or value, in their order.
std::vector<Index> rows_of_levels(const Column& column) {
  std::vector<Index> order = fmala::detail::in_given_order(std::ssize(column.levels));
  if (column.type == Column::Type::text) order = detail::sorted({column.levels, order}).index;
  std::map<double, Index> first;
  for (Index row = 0;
       row < static_cast<Index>(has_levels(column) ? column.codes.size() : column.values.size());
       ++row) {
    if (!detail::is_missing(column, row))
      first.emplace(
          has_levels(column) ? static_cast<double>(order[column.codes[row]]) : column.values[row],
          row);
  }
  std::vector<Index> rows;
  for (const auto& [value, row] : first) rows.push_back(row);
  if (rows.empty())
    throw Error(Error::Kind::data, "every value of " + column.name + " is missing", {},
                column.name);
  return rows;
}

fmala::detail::Spread spread_of(const Column& column) {
  std::vector<Index> rows = fmala::detail::in_given_order(std::ssize(column.values));
  std::erase_if(rows, [&](Index row) { return std::isnan(column.values[row]); });
  return {fmala::detail::to_vector(column.values), rows};
}

void require_single(const Column& column) {
  if (column.type == Column::Type::matrix)
    throw Error(Error::Kind::data, column.name + " has several columns, so it cannot be varied", {},
                column.name);
}

Values typical(const Column& column, bool is_discrete) {
  if (column.type == Column::Type::matrix) return {{0}};
  if (!has_levels(column) && !is_discrete) return {{}, {spread_of(column).mean}};
  return {{rows_of_levels(column)[0]}};
}

Values over_range(const Column& column, bool is_discrete, bool is_second, Index points) {
  constexpr Index most_curves = 8;  // each has a colour
  require_single(column);
  const std::vector<Index> levels = rows_of_levels(column);
  const Index n = std::ssize(levels);
  if (has_levels(column) || n <= 2) return {levels};
  Values own;
  if (is_discrete) {
    const Index shown = std::min(n, is_second ? most_curves : std::max(points, Index{1000}));
    for (Index k = 0; k < shown; ++k) own.rows.push_back(levels[k * (n - 1) / (shown - 1)]);
  } else if (const fmala::detail::Spread x = spread_of(column); is_second) {
    own.numbers = {x.mean - x.sd, x.mean, x.mean + x.sd};
  } else {
    for (Index k = 0; k < points; ++k)
      own.numbers.push_back(std::lerp(column.values[levels.front()], column.values[levels.back()],
                                      static_cast<double>(k) / static_cast<double>(points - 1)));
  }
  return own;
}

/// Each so many times in turn, and then all of that so many times.
template <class T>
std::vector<T> repeated(const std::vector<T>& items, std::size_t each, std::size_t times) {
  std::vector<T> all;
  for (std::size_t k = 0; k < items.size() * each * times; ++k)
    all.push_back(items[k / each % items.size()]);
  return all;
}

Values shifted(const Column& column, double by) {
  Values own{{}, column.values};
  for (double& value : own.numbers) value += by;
  return own;
}

/// Adds those of one predictor.
void add_effects(const detail::Formula& formula, const detail::RightSide& side,
                 EffectColumns& found) {
  const auto columns_in = [&](const std::vector<detail::Node>& nodes) {
    Names own;
    std::copy_if(found.all.begin(), found.all.end(), std::back_inserter(own),
                 [&](const std::string& name) {
                   return std::any_of(nodes.begin(), nodes.end(), [&](const detail::Node& node) {
                     return detail::mentions(node, name);
                   });
                 });
    return own;
  };
  const auto add = [&](const Names& names) {
    if (!names.empty() && names.size() <= 2 &&
        std::count(found.usual.begin(), found.usual.end(), names) == 0)
      found.usual.push_back(names);
  };
  if (formula.mean) {
    for (const std::string& name : columns_in(formula.mean->data())) add({name});
  }
  for (const detail::Product& product : side.fixed.list) {
    std::vector<detail::Node> nodes;
    for (const std::size_t k : product) nodes.push_back(formula.variables[k]);
    add(columns_in(nodes));
  }
  for (const detail::Node& call : side.components) {
    using Domain = detail::TermKind::Domain;
    const detail::TermKind& kind = *detail::find_term(call);
    Names own = columns_in({call.children[0]});
    for (const std::string& other : columns_in({call.children.begin() + 1, call.children.end()}))
      own.push_back(other);
    if (kind.domain == Domain::curve || kind.domain == Domain::time) add(own);
    for (std::size_t k = 0; k < call.children.size(); ++k) {
      const bool is_smooth =
          (kind.domain == Domain::curve && kind.name != "mo") || (kind.name == "spde" && k < 2);
      for (const std::string& name : is_smooth ? Names() : columns_in({call.children[k]}))
        found.discrete.push_back(name);
    }
  }
}

}  // namespace

EffectColumns effect_columns(const Model& model) {
  const detail::Fitted& fitted = detail::fitted_of(model);
  EffectColumns found;
  for (const ColumnUse& use : detail::uses_of(fitted.formulas, fitted.frame.names())) {
    if (use.on_right) found.all.push_back(use.name);
    if (use.on_right && use.as_levels) found.discrete.push_back(use.name);
  }
  for (const detail::Formula& formula : fitted.formulas) {
    for (const detail::RightSide* side : formula.sides()) add_effects(formula, *side, found);
  }
  return found;
}

std::vector<Values> effect_grid(const Frame& table, const Names& varied, const Names& discrete,
                                Index points) {
  if (varied.empty() || varied.size() > 2 || (varied.size() == 2 && varied[0] == varied[1]) ||
      points < 2)
    throw Error(Error::Kind::model,
                "an effect is of one predictor or of two, as in x or x:f, at two points or more");
  std::vector<Values> all;
  for (const Column& column : table.columns())
    all.push_back(typical(column, is_among(discrete, column.name)));
  std::array<std::size_t, 2> places{}, sizes{1, 1};
  for (std::size_t k = 0; k < varied.size(); ++k) {
    places.at(k) =
        std::find(table.names().begin(), table.names().end(), varied[k]) - table.names().begin();
    if (places.at(k) == all.size())
      throw Error(Error::Kind::model, "the model has no predictor " + text::quote(varied[k]) +
                                          text::suggestion_or_list(varied[k], table.names()));
    const Values& own = all[places.at(k)] =
        over_range(table.columns()[places.at(k)], is_among(discrete, varied[k]), k == 1, points);
    sizes.at(k) = own.rows.size() + own.numbers.size();
  }
  for (std::size_t j = 0; j < all.size(); ++j) {
    const std::size_t each = j == places[0] ? 1 : sizes[0],
                      times = varied.size() == 2 && j == places[1] ? 1 : sizes[1];
    all[j] = {repeated(all[j].rows, each, times), repeated(all[j].numbers, each, times)};
  }
  return all;
}

std::vector<Change> comparisons(const Column& column, bool is_discrete) {
  require_single(column);
  const std::vector<Index> levels = rows_of_levels(column);
  const bool is_binary = !has_levels(column) && levels.size() == 2 &&
                         column.values[levels[0]] == 0 && column.values[levels[1]] == 1;
  if (!has_levels(column) && !is_discrete && !is_binary)
    return {{"+1", shifted(column, 0), shifted(column, 1)}};
  std::vector<Change> all;
  for (const Index row : std::span(levels).subspan(1))
    all.push_back(
        {detail::spelling_of(column, row) + " - " + detail::spelling_of(column, levels[0]),
         {{levels[0]}},
         {{row}}});
  return all;
}

Change slope(const Column& column, bool is_discrete) {
  constexpr double share = 1e-4;  // of the sd; a central difference then errs by about its square
  require_single(column);
  if (has_levels(column) || is_discrete)
    throw Error(
        Error::Kind::model,
        column.name + " is taken as levels or steps, so it has no slope; compare its values", {},
        column.name);
  const double step = share * spread_of(column).sd;
  return {"slope", shifted(column, -step), shifted(column, step), 2 * step};
}

}  // namespace fmala::formula::hosts
