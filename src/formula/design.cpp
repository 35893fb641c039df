#include "formula/design.hpp"

#include <algorithm>
#include <cmath>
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

  void read_response() {
    const Node& y = f_.response;
    const std::string& family = inputs_.family;
    const bool has_trials = family == "binomial" || family == "probit";
    const std::optional<Node>& second = f_.trials ? f_.trials : f_.failures;
    if (second && !has_trials)
      f_.fail(*second, "only the families binomial and probit have trials, and this is " + family);
    if (y.kind == Node::Kind::call && variables_.is_factor(y) && !has_trials)
      f_.fail(y, "only the families binomial and probit take a factor, and this is " + family);
    d_.response_name = variables_.name(y);
    d_.response = has_trials && !second && variables_.is_factor(y)
                      ? two_outcomes(y)
                      : variables_.numbers(y, Missing::allow);
    if (has_trials || family == "poisson" || family == "negative_binomial")
      require_counts(y, d_.response);
    if (second) require_counts(*second, d_.trials = variables_.numbers(*second, Missing::allow));
    if (f_.failures) add_successes_to_trials();
    for (std::size_t row = 0; row < rows_; ++row) {
      const double value = d_.response[row];
      if (std::isnan(value)) continue;
      if (family == "gamma" && value <= 0)
        variables_.reject(y, row, "is not positive, as the family gamma needs");
      if (second && std::isnan(d_.trials[row]))
        variables_.reject(*second, row, "is missing in a row that has a response");
      if (has_trials && value > (second ? d_.trials[row] : 1)) {
        variables_.reject(y, row,
                          second ? "is more successes than the " + spell(d_.trials[row]) + " trials"
                                 : "is more successes than one trial can have; write " +
                                       d_.response_name + " | trials(n)");
      }
    }
    const auto missing = std::count_if(d_.response.begin(), d_.response.end(),
                                       [](double v) { return std::isnan(v); });
    if (missing == std::ssize(d_.response)) f_.fail(y, "every row's response is missing");
    if (missing > 0)
      d_.notes.push_back("rows with a missing response are predicted: " + std::to_string(missing));
  }

  void read_terms() {
    for (const Term& term : f_.fixed.list) {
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
  /// Where y is present, it and the failures are known to be counts. Elsewhere bad trials only cost
  /// the row its prediction.
  void add_successes_to_trials() {
    d_.trials = variables_.numbers(f_.trials_of_row(), Missing::allow);
    for (double& n : d_.trials) n = n >= 0 && n == std::floor(n) ? n : NAN;
  }

  std::vector<double> two_outcomes(const Node& y) {
    if (y.kind == Node::Kind::call) {  // factor(...)
      if (y.children.size() != 1 || y.children[0].kind != Node::Kind::name)
        f_.fail(y,
                "in a response, factor takes a column alone; to choose the success, write y == "
                "\"yes\"");
      return two_outcomes(y.children[0]);
    }
    const Factor outcomes = variables_.own_levels(y);
    std::set<std::ptrdiff_t> seen;
    for (std::size_t row = 0; row < rows_; ++row) {
      if (outcomes.index[row] >= 0 && seen.insert(outcomes.index[row]).second && seen.size() > 2)
        variables_.reject(y, row, "is a third outcome, and a response of text can have only two");
    }
    if (seen.size() < 2) f_.fail(y, "the response has only one outcome; write it as 0 or 1");
    const std::vector<std::string>& levels = outcomes.levels;
    const bool reversed = f_.rules == Rules::current &&
                          variables_.column(y).type != Column::Type::factor &&
                          is_yes_and_no(levels[0], levels[1]);
    const std::ptrdiff_t success = reversed ? 0 : 1;
    d_.notes.push_back(quote(levels[success]) + " is a success, and " + quote(levels[1 - success]) +
                       " a failure");
    std::vector<double> values;
    for (const std::ptrdiff_t level : outcomes.index)
      values.push_back(level < 0 ? NAN : level == success ? 1 : 0);
    return values;
  }

  void warn_of_spellings(const Node& node, const Factor& factor) {
    for (const std::string& warning : near_duplicates(variables_, node, factor))
      add_once(d_.warnings, warning);
  }

  /// False if it was there already.
  static bool add_once(std::vector<std::string>& list, const std::string& text) {
    if (std::count(list.begin(), list.end(), text) > 0) return false;
    list.push_back(text);
    return true;
  }

  void require_counts(const Node& node, const std::vector<double>& values) const {
    for (std::size_t row = 0; row < rows_; ++row) {
      const double n = values[row];
      if (n < 0 || n > std::floor(n) || n > 1e15) {
        variables_.reject(node, row,
                          std::string(n < 0      ? "is negative"
                                      : n > 1e15 ? "is over 1e15"
                                                 : "is fractional") +
                              ", and a count for the family " + inputs_.family +
                              " is a whole number from 0 to 1e15");
      }
    }
  }

  const Value& values_of(std::size_t variable) {
    const auto [found, added] = values_.try_emplace(variable);
    if (!added) return found->second;
    const Node& node = f_.variables[variable];
    Value& values = found->second;
    values = read_variable(variables_, node);
    if (variables_.type(node) == Type::time) {
      d_.notes.push_back(variables_.name(node) +
                         " is taken as days since 1970; for levels, write factor(...)");
    } else if (values.columns.empty()) {
      warn_of_spellings(node, values.factor);
      values.factor.levels = as_labels(values.factor.levels);
      const std::vector<std::string>& levels = values.factor.levels;
      if (node.kind == Node::Kind::name &&
          std::any_of(levels.begin(), levels.end(), text::is_number))
        d_.notes.push_back(variables_.name(node) +
                           " has both numbers and text, and is taken as a factor");
      if (levels.size() < 2)
        f_.fail(node, "the predictor " + variables_.name(node) +
                          " is constant: it has only one level; remove it");
    }
    return values;
  }

  /// R's rule: a factor drops its first level where the rest of its term is within an earlier one.
  /// With no intercept, the first factor of all keeps it.
  std::vector<Predictor> columns_of(const Terms& terms) {
    std::vector<Predictor> all;
    bool has_constant = terms.intercept;
    for (auto term = terms.list.begin(); term != terms.list.end(); ++term) {
      std::vector<Predictor> columns{{"", std::vector<double>(rows_, 1)}};
      for (const std::size_t variable : *term) {
        Term rest = *term;
        std::erase(rest, variable);
        const auto holds_rest = [&](const Term& t) {
          return std::includes(t.begin(), t.end(), rest.begin(), rest.end());
        };
        bool drops = rest.empty() || std::any_of(terms.list.begin(), term, holds_rest);
        if (!has_constant && values_of(variable).columns.empty() &&
            (rest.empty() || f_.rules == Rules::current)) {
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
      add_once(d_.notes,
               "the baseline of " + variables_.name(node) + " is " + quote(factor.levels[0]));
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
    for (Predictor& x : group.slopes)
      x.origin = group.intercept && group.correlated ? origin_of(x) : 0;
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
      d_.notes.push_back("two terms let the same effect vary by " + plain +
                         ", so their sds share one variance; the later is named " + group.name +
                         ". For a slope alone, write (0 + x | " + plain + ')');
  }

  /// Terms that are valid, but leave two sds to share one variance.
  void note_weak_spots(const Group& group) {
    if (inputs_.family == "gaussian" && group.intercept && group.levels.levels.size() == rows_)
      d_.notes.push_back("the group " + quote(group.name) +
                         " has one row for each level, so the data cannot tell its sd from sigma");
    for (const Predictor& x : group.slopes) {
      const auto [low, high] = std::minmax_element(x.values.begin(), x.values.end());
      const double middle = *low / 2 + *high / 2;
      if (!group.intercept || !(*high > *low)) continue;
      if (x.origin != 0) {
        d_.notes.push_back("0 is far from the values of " + x.name + ", so the intercepts of " +
                           quote(group.name) +
                           ", with their sd and correlation, are at its mean, " +
                           fmala::detail::number(x.origin, 6));
        continue;
      }
      if (!(std::abs(middle) > 3 * (*high - *low))) continue;
      d_.notes.push_back("the intercepts of " + quote(group.name) + " and their prior are at " +
                         x.name + " = 0, far from its values, which run from " + spell(*low) +
                         " to " + spell(*high) + "; centre it, with I(...) or scale(...)");
    }
  }

  /// Where the library puts a correlated group's intercepts.
  double origin_of(const Predictor& x) const {
    if (f_.rules == Rules::earlier) return 0;
    return fmala::detail::origin_of_slope({fmala::detail::to_vector(x.values), d_.observed_rows()});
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
      AreaGraph graph = graph_on(areas.levels, *inputs_.graph, variables_);
      graph.areas = as_labels(graph.areas);
      for (const std::string& note : graph.notes)
        d_.notes.push_back(inputs_.graph->source() + ": " + note);
      d_.maps.push_back({name, areas.index, std::move(graph), first});
    } else if (call.calls("matern")) {
      if (d_.lattice) f_.fail(call, "a formula can have only one matern");
      d_.lattice = {name,
                    variables_.name(call.children[1]),
                    steps_of(first),
                    steps_of(call.children[1]),
                    first,
                    call.children[1]};
      const double cells = static_cast<double>(d_.lattice->rows.labels.size()) *
                           static_cast<double>(d_.lattice->columns.labels.size());
      if (cells > std::min(most_steps, 50'000 + 100 * static_cast<double>(rows_)))
        f_.fail(call, "these rows and columns need a lattice of " + spell(cells) +
                          " cells, which is too many; round them to a coarser one");
    } else {
      d_.series.push_back(
          {call.text, name, steps_of(first), std::lround(call.children.back().value), first});
    }
  }

  Steps steps_of(const Node& node) {
    Steps steps = read_steps(variables_, node);
    const std::string note = variables_.name(node) + " goes from " + steps.labels.front() + " to " +
                             steps.labels.back() + " in steps of " + steps.step + ": " +
                             std::to_string(steps.labels.size()) + " points";
    if (!add_once(d_.notes, note)) return steps;
    const std::size_t used = std::set(steps.index.begin(), steps.index.end()).size();
    if (2 * used < steps.labels.size())
      d_.warnings.push_back(
          "only " + std::to_string(used) + " of the " + std::to_string(steps.labels.size()) +
          " points of " + variables_.name(node) +
          " have a row, and a period or a lag counts them all; if steps of " + steps.step +
          " are not what you meant, round the column or number its times 1, 2, ...");
    return steps;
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

Factor read_cells(const Variables& variables, const Term& product) {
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
  builder.read_response();
  builder.read_terms();
}

std::vector<std::ptrdiff_t> Design::observed_rows() const {
  std::vector<std::ptrdiff_t> rows;
  for (std::ptrdiff_t row = 0; row < std::ssize(response); ++row) {
    if (!std::isnan(response[row])) rows.push_back(row);
  }
  return rows;
}

}  // namespace fmala::formula::detail
