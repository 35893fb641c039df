#include "formula/variables.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <numbers>
#include <set>

#include "tables/text_file.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {

using tables::Missing;
using tables::Table;

namespace {

std::string first_name(const Node& node) {
  if (node.kind == Node::Kind::name) return node.text;
  return node.children.empty() ? "" : first_name(node.children[0]);
}

/// Of the first line, by any delimiter.
std::set<std::string> first_cells(const std::string& text) {
  std::set<std::string> cells{""};
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    try {
      tables::Record line;
      if (tables::RecordReader(text, delimiter).next(line))
        cells.insert(line.cells.begin(), line.cells.end());
    } catch (const std::runtime_error&) {
      // Quotes do not fit this delimiter.
    }
  }
  return cells;
}

/// Whether a column that is mostly numbers is a scale such as 0, 1, 2, 3+ or K, 1, 2: a few values
/// that recur, of which the numbers are whole. A word that comes once is more likely a slip.
bool is_scale_with_words(const std::vector<std::string>& cells) {
  constexpr std::size_t most_points = 20;  // enough for years of school
  std::map<std::string, std::size_t> uses;
  for (const std::string& cell : cells) {
    if (!tables::is_missing(cell)) ++uses[cell];
    if (uses.size() > most_points) return false;
  }
  bool words = false;
  for (const auto& [cell, count] : uses) {
    const std::optional<double> number = text::parse_number(cell, '.');
    const bool open_ended = cell.ends_with('+') || cell.starts_with('<') || cell.starts_with('>');
    if (number ? *number != std::floor(*number)
               : text::is_number(cell) || cell.ends_with('%') || (count == 1 && !open_ended))
      return false;
    words = words || !number;
  }
  return words && cells.size() >= 2 * uses.size();
}

bool has_numbers(const Table& table) {
  for (std::size_t k = 0; k < table.names().size(); ++k) {
    const std::vector<std::string> cells = table.text(k);
    if (std::any_of(cells.begin(), cells.end(), text::is_number)) return true;
  }
  return false;
}

/// `expected` is a column that tells the header from a title.
Table read_any_table(std::string_view bytes, const std::string& source,
                     const std::string& expected) {
  const auto read = [&](const tables::IsLabel& is_label) {
    return Table(bytes, source, expected, is_label, tables::FirstColumn::may_hold_levels);
  };
  // With no numbers to tell the rows by, the first line is the header.
  const auto read_words = [&]() -> std::optional<Table> {
    try {
      const std::set<std::string> names = first_cells(tables::decode(bytes, source));
      Table table = read([&](const std::string& cell) { return !names.contains(cell); });
      // One column is what a table of numbers looks like under the wrong delimiter.
      const bool whole =
          table.names().size() > 1 || text::name_key(table.names()[0]) == text::name_key(expected);
      if (whole && !has_numbers(table)) return table;
    } catch (const std::runtime_error&) {
      // The usual reading says what is wrong.
    }
    return {};
  };
  std::optional<Table> words = read_words();
  return words ? std::move(*words) : read({});
}

}  // namespace

Table read_table(std::string_view bytes, const std::string& source, const Formula& formula) {
  return read_any_table(bytes, source, first_name(formula.response));
}

Table read_new_table(std::string_view bytes, const std::string& source, const Formula& formula) {
  const std::vector<Node>& nodes =
      formula.variables.empty() ? formula.components : formula.variables;
  return read_any_table(bytes, source, nodes.empty() ? "" : first_name(nodes[0]));
}

std::vector<std::string> as_labels(std::vector<std::string> texts) {
  std::set<std::string> taken;
  for (std::string& text : texts) {
    std::replace_if(
        text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
    const std::string plain = text;
    for (int copy = 2; !taken.insert(text).second; ++copy)
      text = plain + " (" + std::to_string(copy) + ')';
  }
  return texts;
}

Factor crossed(const Factor& slow, const Factor& fast,
               const std::function<std::string(const std::string&, const std::string&)>& label) {
  std::map<std::pair<std::ptrdiff_t, std::ptrdiff_t>, std::ptrdiff_t> pairs;
  for (std::size_t row = 0; row < slow.index.size(); ++row)
    pairs[{slow.index[row], fast.index[row]}];
  Factor both;
  for (auto& [pair, position] : pairs) {
    position = std::ssize(both.levels);
    both.levels.push_back(label(slow.levels[pair.first], fast.levels[pair.second]));
  }
  for (std::size_t row = 0; row < slow.index.size(); ++row)
    both.index.push_back(pairs[{slow.index[row], fast.index[row]}]);
  return both;
}

std::optional<std::ptrdiff_t> find_level(const Factor& factor, const Node& constant) {
  const auto found =
      std::find_if(factor.levels.begin(), factor.levels.end(), [&](const std::string& level) {
        return constant.kind == Node::Kind::number
                   ? text::parse_number(level, '.') == constant.value
                   : level == constant.text;
      });
  return found == factor.levels.end() ? std::nullopt : std::optional(found - factor.levels.begin());
}

std::size_t Variables::column(const Node& name) const {
  try {
    return table_.find(name.text);
  } catch (const std::runtime_error& error) {
    const bool unknown =
        std::string_view(error.what()).find("there is no column") != std::string_view::npos;
    if (unknown && name.text == ".")
      formula_.fail(name,
                    "a dot stands for the table's other columns, and there are none to use here");
    const std::string columns = table_.names().size() <= 30 ? table_.list_columns().substr(1) : "";
    formula_.fail(name, unknown ? table_.source() + " has no column " + quote(name.text) +
                                      suggestion(name.text, table_.names()) + columns
                                : error.what());
  }
}

std::string Variables::name(const Node& node) const {
  // These only choose or order the levels, whose names say the rest.
  const Function* const function =
      node.kind == Node::Kind::call ? find_function(node.text) : nullptr;
  if (function != nullptr && function->type == Type::factor && function->signature.names[0] == "x")
    return name(*Arguments(node, function->signature, formula_.text)[0]);
  return as_labels({node.spelling()})[0];
}

std::vector<std::string> Variables::cells(const Node& name) const {
  std::vector<std::string> all = table_.text(column(name));
  // Among words, "none" is a level like any other.
  const bool words = (!training_ && is_factor(name)) ||
                     std::any_of(all.begin(), all.end(), [](const std::string& cell) {
                       return !tables::is_missing(cell) && !text::is_number(cell);
                     });
  for (std::string& cell : all) {
    if (tables::is_missing(cell) && !(words && text::lower_case(cell) == "none")) cell.clear();
    cell = with_plain_spaces(std::move(cell));
  }
  return all;
}

std::vector<std::string> Variables::predictor_cells(const Node& name) const {
  std::vector<std::string> all = cells(name);
  if (std::count(all.begin(), all.end(), "") == 0 || !is_factor(name)) return all;
  const std::vector<bool> marks = table_.quoted_marks(column(name));
  const std::vector<std::string> written = table_.text(column(name));
  for (std::size_t row = 0; row < all.size(); ++row) {
    if (marks[row]) all[row] = written[row];
  }
  return all;
}

std::string Variables::with_plain_spaces(std::string text) const {
  return formula_.rules == Rules::earlier ? text : text::with_plain_spaces(std::move(text));
}

std::optional<double> Variables::named_constant(const Node& node) const {
  static const std::map<std::string, double> known{
      {"pi", std::numbers::pi}, {"TRUE", 1}, {"FALSE", 0}, {"T", 1}, {"F", 0}};
  const auto found = known.find(node.text);
  if (node.kind != Node::Kind::name || node.backticked || found == known.end()) return {};
  // A column is found in any case, but a column t must not hide the T of raw = T.
  const auto hides = [&](const std::string& own) {
    return node.argument.empty() ? text::name_key(own) == text::name_key(node.text)
                                 : own == node.text;
  };
  if (std::any_of(table_.names().begin(), table_.names().end(), hides)) return {};
  return found->second;
}

Value Variables::value(const Node& call) const {
  const Function& function = *find_function(call.text);
  return function.evaluate({*this, call, Arguments(call, function.signature, formula_.text)});
}

Type Variables::type(const Node& node) const {
  if (node.kind == Node::Kind::brackets || node.calls("I")) {
    const Type inner = type(node.children[0]);
    return inner == Type::condition ? inner : Type::number;
  }
  if (node.kind == Node::Kind::call) {
    const Function* const function = find_function(node.text);
    return function != nullptr ? function->type : Type::number;
  }
  if (node.is_logical_operation()) return Type::condition;
  if (node.kind != Node::Kind::name) return Type::number;
  if (named_constant(node)) return node.text == "pi" ? Type::number : Type::condition;
  const auto known = learned_.types.find(node.text);
  return known != learned_.types.end() ? known->second
                                       : learned_.types[node.text] = column_type(node);
}

Type Variables::column_type(const Node& node) const {
  std::ptrdiff_t balance = 0;
  const std::vector<std::string> all = table_.text(column(node));
  for (const std::string& cell : all) {
    const bool numeric = text::is_number(cell) || cell.ends_with('%');
    if (!tables::is_missing(cell)) balance += numeric ? -1 : 1;
  }
  return balance > 0 || is_scale_with_words(all) ? Type::factor : Type::number;
}

std::vector<double> Variables::numbers(const Node& node, Missing missing) const {
  if (const std::optional<double> constant = named_constant(node))
    return std::vector<double>(table_.rows(), *constant);
  if (node.kind == Node::Kind::name) return table_.numbers(column(node), missing);
  if (node.kind == Node::Kind::number) return std::vector<double>(table_.rows(), node.value);
  if (node.kind == Node::Kind::text)
    formula_.fail(
        node,
        "quoted text can only be compared, as in f == \"a\"; a column's name goes in `backticks`");
  if (node.kind == Node::Kind::brackets) return numbers(node.children[0], missing);
  if (node.calls("c")) formula_.fail(node, "c(...) can only follow %in% or levels =");
  if (node.kind == Node::Kind::call && type(node) != Type::number && type(node) != Type::condition)
    formula_.fail(node, node.text + " cannot be used in arithmetic");
  std::vector<double> values =
      node.kind == Node::Kind::call ? std::move(value(node).columns[0]) : operate(node);
  const auto absent =
      std::find_if(values.begin(), values.end(), [](double v) { return std::isnan(v); });
  if (missing == Missing::refuse && absent != values.end())
    reject(node, absent - values.begin(), "is a missing value, which only the response can have");
  return values;
}

std::ptrdiff_t Variables::level_of(const Factor& factor, const Node& constant) const {
  const std::optional<std::ptrdiff_t> level = find_level(factor, constant);
  if (!level)
    formula_.fail(constant, "no row has the level " + quote(constant.text) +
                                suggestion(constant.text, factor.levels));
  return *level;
}

double Variables::finite(const Node& node, std::size_t row, std::initializer_list<double> inputs,
                         double result) const {
  if (std::any_of(inputs.begin(), inputs.end(), [](double v) { return std::isnan(v); })) return NAN;
  if (std::isfinite(result)) return result;
  const Node& cause = node.kind == Node::Kind::call ? node.children.front() : node.children.back();
  formula_.fail(node, table_.source() + ", line " + std::to_string(table_.lines()[row]) + ": " +
                          name(node) + " is not a finite number, since " + name(cause) + " is " +
                          spell(*inputs.begin()));
}

Factor Variables::factor(const Node& node) const {
  const bool made = node.kind == Node::Kind::call && is_factor(node);
  return learn_levels(node.spelling(true), made ? value(node).factor : sorted_factor(node));
}

std::vector<double> Variables::learn(const std::string& key,
                                     const std::function<std::vector<double>()>& find) const {
  return training_ ? learned_.numbers[key] = find() : learned_.numbers.at(key);
}

Factor Variables::learn_levels(const std::string& key, Factor found) const {
  if (training_) {
    learned_.levels[key] = found.levels;
    return found;
  }
  Factor out{learned_.levels.at(key), {}};
  text::Ids ids(out.levels);
  std::vector<std::ptrdiff_t> places;
  for (const std::string& level : found.levels) {
    const std::optional<std::size_t> known = ids.find(level);
    places.push_back(static_cast<std::ptrdiff_t>(known.value_or(out.levels.size())));
    if (!known) out.levels.push_back(level);
  }
  for (const std::ptrdiff_t level : found.index) out.index.push_back(places[level]);
  return out;
}

Factor Variables::sorted_factor(const Node& node) const {
  std::vector<std::string> all;
  if (node.kind == Node::Kind::name) {
    all = predictor_cells(node);
  } else {
    const bool condition = type(node) == Type::condition;
    for (const double value : numbers(node))
      all.push_back(!condition ? spell(value) : value != 0 ? "TRUE" : "FALSE");
  }
  std::map<std::string, std::ptrdiff_t> positions;
  for (std::size_t row = 0; row < all.size(); ++row) {
    if (all[row].empty())
      reject(node, row,
             "is a missing value, which only the response can have; fill it in, rename the level "
             "or remove the row");
    positions[all[row]];
  }
  std::vector<std::pair<double, std::string>> order;
  for (const auto& [level, unused] : positions) {
    const auto number = text::parse_number(level, '.');
    order.emplace_back(number ? *number : text::parse_number(level, ',').value_or(NAN), level);
  }
  if (std::none_of(order.begin(), order.end(),
                   [](const auto& level) { return std::isnan(level.first); }))
    std::sort(order.begin(), order.end());
  Factor found;
  for (const auto& [number, level] : order) {
    positions[level] = std::ssize(found.levels);
    found.levels.push_back(level);
  }
  for (const std::string& cell : all) found.index.push_back(positions[cell]);
  return found;
}

void Variables::reject(const Node& node, std::size_t row, const std::string& complaint) const {
  if (node.kind == Node::Kind::name) table_.reject(row, column(node), complaint);
  const std::string shown =
      is_factor(node) ? "" : " = " + spell(numbers(node, Missing::allow)[row]);
  throw std::runtime_error(table_.source() + ", line " + std::to_string(table_.lines()[row]) +
                           ": " + name(node) + shown + ' ' + complaint);
}

}  // namespace fmala::formula::detail
