#include "formula/design.hpp"

#include <algorithm>
#include <cmath>
#include <fmala/latent/assembly/defaults.hpp>
#include <fmala/latent/components/group.hpp>
#include <map>
#include <set>

#include "formula/levels.hpp"

namespace fmala::formula::detail {
namespace {

constexpr double most_cells = 1e8;  // rows times columns

class Builder {
 public:
  Builder(const Variables& variables, const Inputs& inputs, Design& design)
      : f_(variables.formula()),
        variables_(variables),
        inputs_(inputs),
        d_(design),
        rows_(variables.rows()) {}

  void read_terms() {
    for (const Product& term : f_.fixed.list) {
      if (term.size() == 1 && f_.variables[term[0]].spelling(true) == f_.response.spelling(true))
        f_.fail(f_.variables[term[0]], "the response cannot be its own predictor");
    }
    d_.predictors = columns_of(f_.fixed);
    for (const GroupTerm& group : f_.groups) read_group(group);
    for (const Node& offset : f_.offsets) {
      const std::vector<double> values = variables_.numbers(offset);
      d_.offset.resize(rows_);
      for (std::size_t row = 0; row < rows_; ++row) d_.offset[row] += values[row];
    }
    for (const Node& component : f_.components) read_component(component);
    if (d_.maps.empty() && inputs_.graph)
      throw Error(Error::Kind::graph,
                  "a graph is given, but the formula has no bym2(area) to use it");
    d_.learned = variables_.learned();
  }

 private:
  void warn_of_spellings(const Node& node, const Factor& factor) {
    for (const std::string& warning : near_duplicates(variables_, node, factor))
      d_.remarks.warn(warning);
  }

  const Value& values_of(std::size_t variable) {
    const auto [found, added] = values_.try_emplace(variable);
    if (!added) return found->second;
    const Node& node = f_.variables[variable];
    Value& values = found->second;
    values = read_variable(variables_, node);
    if (variables_.type(node) == Type::time) {
      d_.remarks.note(variables_.name(node) +
                      " is taken as days since 1970; for levels, write factor(...)");
    } else if (values.columns.empty()) {
      warn_of_spellings(node, values.factor);
      values.factor.levels = as_labels(values.factor.levels);
      const std::vector<std::string>& levels = values.factor.levels;
      if (node.kind == Node::Kind::name &&
          std::any_of(levels.begin(), levels.end(), text::is_number))
        d_.remarks.note(variables_.name(node) +
                        " has both numbers and text, and is taken as a factor");
      if (levels.size() < 2)
        f_.fail(node, "the predictor " + variables_.name(node) +
                          " is constant: it has only one level; remove it");
    }
    return values;
  }

  /// R's rule: a factor drops its first level where the rest of its term is within an earlier one.
  /// With no intercept, the first factor of all keeps it.
  std::vector<Predictor> columns_of(const Sum& terms) {
    std::vector<Predictor> all;
    bool has_constant = terms.intercept;
    for (auto term = terms.list.begin(); term != terms.list.end(); ++term) {
      std::vector<Predictor> columns{{"", std::vector<double>(rows_, 1)}};
      for (const std::size_t variable : *term) {
        Product rest = *term;
        std::erase(rest, variable);
        const auto holds_rest = [&](const Product& t) {
          return std::includes(t.begin(), t.end(), rest.begin(), rest.end());
        };
        bool drops = rest.empty() || std::any_of(terms.list.begin(), term, holds_rest);
        if (!has_constant && values_of(variable).columns.empty() &&
            (rest.empty() || f_.conventions.interaction_replaces_intercept())) {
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

  std::vector<Predictor> multiplied(const std::vector<Predictor>& columns, std::size_t variable,
                                    std::size_t first_level) {
    const Node& node = f_.variables[variable];
    const auto& [numbers, factor] = values_of(variable);
    const std::size_t end = numbers.empty() ? factor.levels.size() : first_level + numbers.size();
    const std::size_t total = used_ + columns.size() * (end - first_level);
    if (total > most_columns ||
        static_cast<double>(total) * static_cast<double>(rows_) > most_cells) {
      f_.fail(node, "with this the formula expands to " + std::to_string(total) +
                        " columns, and the limit is " +
                        spell(std::min<double>(
                            most_columns, std::floor(most_cells / static_cast<double>(rows_)))) +
                        "; give a factor with many levels a group, as in (1 | g)");
    }
    if (numbers.empty() && first_level > 0)
      d_.remarks.note("the baseline of " + variables_.name(node) + " is " +
                      quote(factor.levels[0]));
    std::vector<Predictor> out;
    for (std::size_t level = first_level; level < end; ++level) {
      for (Predictor column : columns) {
        fmala::detail::poll();
        column.name += (column.name.empty() ? "" : ":") + variables_.name(node) +
                       (numbers.empty()      ? '_' + factor.levels[level]
                        : node.calls("poly") ? '_' + std::to_string(level - first_level + 1)
                                             : "");

        for (std::size_t row = 0; row < rows_; ++row)
          column.values[row] *= numbers.empty()
                                    ? factor.index[row] == static_cast<std::ptrdiff_t>(level)
                                    : numbers[level - first_level][row];
        column.parts.push_back({variable, numbers.empty() ? level : level - first_level});
        out.push_back(std::move(column));
      }
    }
    return out;
  }

  void read_group(const GroupTerm& term) {
    Group group{"",
                read_cells(variables_, term.by),
                term.varying.intercept,
                term.correlated,
                columns_of(term.varying),
                term.by};
    for (const std::size_t variable : term.by) {
      const Node& node = f_.variables[variable];
      warn_of_spellings(node, term.by.size() == 1 ? group.levels : variables_.factor(node));
      group.name += (variable == term.by[0] ? "" : ":") + variables_.name(node);
    }
    group.levels.levels = as_labels(std::move(group.levels.levels));
    for (Predictor& x : group.slopes) x.origin = origin_of(x, group);
    if (group.levels.levels.size() < 2)
      fail_at(f_.text, term.place,
              "the group " + quote(group.name) + " has only one level; remove its term");
    if (group.slopes.size() + (group.intercept ? 1 : 0) >
        (group.correlated ? most_varying : 4 * most_varying)) {
      fail_at(f_.text, term.place,
              "a group has a limit of " + std::to_string(most_varying) +
                  " correlated columns, or " + std::to_string(4 * most_varying) + " with ||");
    }
    tell_apart(group);
    note_weak_spots(group);
    d_.groups.push_back(std::move(group));
  }

  /// Where the same thing varies twice by one group, lme4 numbers the second term's group.
  void tell_apart(Group& group) {
    const auto overlaps = [&](const Group& earlier) {
      const auto in_earlier = [&](const Predictor& x) {
        return std::any_of(earlier.slopes.begin(), earlier.slopes.end(),
                           [&](const Predictor& z) { return z.name == x.name; });
      };
      return earlier.name == group.name &&
             ((earlier.intercept && group.intercept) ||
              std::any_of(group.slopes.begin(), group.slopes.end(), in_earlier));
    };
    const std::string plain = group.name;
    for (int copy = 1; std::any_of(d_.groups.begin(), d_.groups.end(), overlaps); ++copy)
      group.name = plain + '.' + std::to_string(copy);
    if (group.name != plain)
      d_.remarks.note("two terms let the same effect vary by " + plain +
                      ", so their sds share one variance; the later is named " + group.name +
                      ". For a slope alone, write (0 + x | " + plain + ')');
  }

  /// Terms that are valid, but leave two sds to share one variance.
  void note_weak_spots(const Group& group) {
    if (inputs_.family.support == FamilyKind::Support::real && group.intercept &&
        group.levels.levels.size() == rows_)
      d_.remarks.note("the group " + quote(group.name) +
                      " has one row for each level, so the data cannot tell its sd from sigma");
    for (const Predictor& x : group.slopes) {
      const auto [low, high] = std::minmax_element(x.values.begin(), x.values.end());
      const double middle = *low / 2 + *high / 2;
      if (!group.intercept || !(*high > *low)) continue;
      if (x.origin != 0) {
        d_.remarks.note("0 is far from the values of " + x.name + ", so the intercepts of " +
                        quote(group.name) + ", with their sd and correlation, are at its mean, " +
                        fmala::detail::number(x.origin, 6));
        continue;
      }
      if (!(std::abs(middle) > 3 * (*high - *low))) continue;
      d_.remarks.note("the intercepts of " + quote(group.name) + " and their prior are at " +
                      x.name + " = 0, far from its values, which run from " + spell(*low) + " to " +
                      spell(*high) + "; centre it, with I(...) or scale(...)");
    }
  }

  /// Where the library puts a correlated group's intercepts.
  double origin_of(const Predictor& x, const Group& group) const {
    if (!f_.conventions.default_priors().centres_far_slopes) return 0;
    return fmala::detail::origin_of_slope(
        {fmala::detail::to_vector(x.values), d_.response.observed}, group.intercept,
        group.correlated);
  }

  void read_component(const Node& call) {
    const Node& first = call.children[0];
    const std::string name = variables_.name(first);
    if (call.calls("bym2")) {
      if (!inputs_.graph)
        throw Error(Error::Kind::graph,
                    with_caret(f_.text, call.place,
                               "bym2 needs a graph: the pairs of areas that are neighbours"));
      const Factor areas = variables_.factor(first);
      warn_of_spellings(first, areas);
      AreaGraph graph = graph_on(areas.levels, *inputs_.graph, f_.conventions);
      graph.areas = as_labels(graph.areas);
      for (const std::string& note : graph.notes)
        d_.remarks.note(inputs_.graph->source() + ": " + note);
      d_.maps.push_back({name, areas.index, std::move(graph), first});
    } else if (call.calls("matern")) {
      if (d_.lattice) f_.fail(call, "a formula can have only one matern");
      d_.lattice = {name,
                    variables_.name(call.children[1]),
                    read_steps(variables_, first, d_.remarks),
                    read_steps(variables_, call.children[1], d_.remarks),
                    first,
                    call.children[1]};
      const double cells = static_cast<double>(d_.lattice->rows.labels.size()) *
                           static_cast<double>(d_.lattice->columns.labels.size());
      if (cells > std::min(most_steps, 50'000 + 100 * static_cast<double>(rows_)))
        f_.fail(call, "these rows and columns need a lattice of " + spell(cells) +
                          " cells, which is too many; round them to a coarser one");
    } else {
      d_.series.push_back({call.text, name, read_steps(variables_, first, d_.remarks),
                           std::lround(call.children.back().value), first});
    }
  }

  const Formula& f_;
  const Variables& variables_;
  const Inputs& inputs_;
  Design& d_;
  std::size_t rows_;
  std::size_t used_ = 0;  // columns so far
  std::map<std::size_t, Value> values_;
};

}  // namespace

Value read_variable(const Variables& variables, const Node& node) {
  switch (variables.type(node)) {
    case Type::number: return {{variables.numbers(node)}};
    case Type::time: return {{variables.times(node).utc}};
    case Type::several_columns: return variables.value(node);
    default: return {.factor = variables.factor(node)};
  }
}

Factor read_cells(const Variables& variables, const Product& product) {
  const std::vector<Node>& nodes = variables.formula().variables;
  Factor cells = variables.factor(nodes[product[0]]);
  std::string key = nodes[product[0]].spelling(true);
  for (std::size_t k = 1; k < product.size(); ++k) {
    cells = crossed(
        cells, variables.factor(nodes[product[k]]),
        [](const std::string& outer, const std::string& inner) { return outer + ':' + inner; });
    cells = variables.learn_levels(key += ':' + nodes[product[k]].spelling(true), std::move(cells));
  }
  return cells;
}

Design::Design(const Variables& variables, const Inputs& inputs)
    : row_numbers(variables.places()), intercept(variables.formula().fixed.intercept) {
  for (std::size_t& number : row_numbers) ++number;
  Builder builder(variables, inputs, *this);
  response = read_response(variables, inputs.family, remarks);
  builder.read_terms();
}

}  // namespace fmala::formula::detail
