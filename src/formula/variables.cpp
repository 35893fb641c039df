#include "formula/variables.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <set>

#include "tables/text_file.hpp"

namespace regression {

using example::Missing;
using example::Table;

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
      example::Record line;
      if (example::RecordReader(text, delimiter).next(line))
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
    if (!example::is_missing(cell)) ++uses[cell];
    if (uses.size() > most_points) return false;
  }
  bool words = false;
  for (const auto& [cell, count] : uses) {
    const std::optional<double> number = example::parse_number(cell, '.');
    const bool open_ended = cell.ends_with('+') || cell.starts_with('<') || cell.starts_with('>');
    if (number ? *number != std::floor(*number)
               : example::is_number(cell) || cell.ends_with('%') || (count == 1 && !open_ended))
      return false;
    words = words || !number;
  }
  return words && cells.size() >= 2 * uses.size();
}

bool has_numbers(const Table& table) {
  // One column is what a table of numbers looks like under the wrong delimiter.
  for (std::size_t k = 0; k < table.names().size(); ++k) {
    const std::vector<std::string> cells = table.text(k);
    if (std::any_of(cells.begin(), cells.end(), example::is_number)) return true;
  }
  return table.names().size() < 2;
}

double apply(const std::string& function, double x) {
  if (function == "log") return std::log(x);
  if (function == "log2") return std::log2(x);
  if (function == "log10") return std::log10(x);
  if (function == "log1p") return std::log1p(x);
  if (function == "exp") return std::exp(x);
  if (function == "sqrt") return std::sqrt(x);
  if (function == "abs") return std::abs(x);
  return function == "-" ? -x : x;
}

double apply(const std::string& operation, double a, double b) {
  const bool or_equal = operation.size() == 2 && a == b;
  switch (operation[0]) {
    case '<': return a < b || or_equal ? 1 : 0;
    case '>': return a > b || or_equal ? 1 : 0;
    case '=': return a == b ? 1 : 0;
    case '!': return a != b ? 1 : 0;
    case '&': return a != 0 && b != 0 ? 1 : 0;
    case '|': return a != 0 || b != 0 ? 1 : 0;
    case '+': return a + b;
    case '-': return a - b;
    case '*': return a * b;
    case '/': return a / b;
    default: return std::pow(a, b);
  }
}

/// To mean 0 and sd 1; a constant becomes 0.
void standardise(std::vector<double>& values) {
  double n = 0;
  double mean = 0;
  double squares = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    const double change = value - mean;
    mean += change / ++n;
    squares += change * (value - mean);
  }
  for (double& value : values)
    value = (value - mean) / (squares > 0 ? std::sqrt(squares / (n - 1)) : 1);
}

}  // namespace

std::string spell(double number) {
  std::array<char, 32> text;
  const bool whole = number == std::floor(number) && std::abs(number) < 1e15;
  const auto format = whole ? std::chars_format::fixed : std::chars_format::general;
  return {text.data(), std::to_chars(text.begin(), text.end(), number + 0.0, format).ptr};
}

Table read_table(std::string_view bytes, const std::string& source, const Formula& formula) {
  const auto read = [&](const example::IsLabel& is_label) {
    return Table(bytes, source, first_name(formula.response), is_label,
                 example::FirstColumn::may_hold_levels);
  };
  // With no numbers to tell the rows by, the first line is the header.
  const auto read_words = [&]() -> std::optional<Table> {
    try {
      const std::set<std::string> names = first_cells(example::decode(bytes, source));
      Table table = read([&](const std::string& cell) { return !names.contains(cell); });
      if (!has_numbers(table)) return table;
    } catch (const std::runtime_error&) {
      // The usual reading says what is wrong.
    }
    return {};
  };
  std::optional<Table> words = read_words();
  return words ? std::move(*words) : read({});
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
    formula_.fail(name, unknown ? table_.source() + " has no column " + example::quote(name.text) +
                                      suggestion(name.text, table_.names()) + columns
                                : error.what());
  }
}

std::string Variables::name(const Node& node) const {
  if (node.calls("factor") || node.calls("as.factor")) return name(node.children[0]);
  return as_labels({node.spelling()})[0];
}

std::vector<std::string> Variables::cells(const Node& name) const {
  std::vector<std::string> all = table_.text(column(name));
  // Among words, "none" is a level like any other.
  const bool words = std::any_of(all.begin(), all.end(), [](const std::string& cell) {
    return !example::is_missing(cell) && !example::is_number(cell);
  });
  for (std::string& cell : all) {
    if (example::is_missing(cell) && !(words && example::lower_case(cell) == "none")) cell.clear();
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
  if (formula_.rules == Rules::earlier) return text;
  for (const std::string_view space : {"\xc2\xa0", "\xe2\x80\xaf"}) {
    for (std::size_t at = 0; (at = text.find(space, at)) != std::string::npos;)
      text.replace(at, space.size(), " ");
  }
  return text;
}

bool Variables::is_factor(const Node& node) const {
  if (node.kind != Node::Kind::name) return node.calls("factor") || node.calls("as.factor");
  std::ptrdiff_t balance = 0;
  const std::vector<std::string> all = table_.text(column(node));
  for (const std::string& cell : all) {
    const bool numeric = example::is_number(cell) || cell.ends_with('%');
    if (!example::is_missing(cell)) balance += numeric ? -1 : 1;
  }
  return balance > 0 || is_scale_with_words(all);
}

std::vector<double> Variables::numbers(const Node& node, Missing missing) const {
  if (node.kind == Node::Kind::name) return table_.numbers(column(node), missing);
  if (node.kind == Node::Kind::number) return std::vector<double>(table_.rows(), node.value);
  std::vector<double> values = numbers(node.children[0], missing);
  const std::vector<double> second =
      node.children.size() == 2 ? numbers(node.children[1], missing) : std::vector<double>();
  if (node.calls("scale")) standardise(values);
  for (std::size_t row = 0; row < values.size(); ++row) {
    const bool absent = std::isnan(values[row]) || (!second.empty() && std::isnan(second[row]));
    const double value = absent           ? NAN
                         : second.empty() ? apply(node.text, values[row])
                                          : apply(node.text, values[row], second[row]);
    if (!absent && !std::isfinite(value)) {
      formula_.fail(node, table_.source() + ", line " + std::to_string(table_.lines()[row]) + ": " +
                              name(node) + " is not a finite number, since " +
                              name(node.children.back()) + " is " +
                              spell(second.empty() ? values[row] : second[row]));
    }
    values[row] = value;
  }
  return values;
}

Factor Variables::factor(const Node& node) const {
  if (node.calls("factor") || node.calls("as.factor")) return factor(node.children[0]);
  std::vector<std::string> all;
  if (node.kind == Node::Kind::name) {
    all = predictor_cells(node);
  } else {
    for (const double value : numbers(node))
      all.push_back(!node.is_condition() ? spell(value) : value != 0 ? "TRUE" : "FALSE");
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
    const auto number = example::parse_number(level, '.');
    order.emplace_back(number ? *number : example::parse_number(level, ',').value_or(NAN), level);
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
  throw std::runtime_error(table_.source() + ", line " + std::to_string(table_.lines()[row]) +
                           ": " + name(node) + " = " + spell(numbers(node, Missing::allow)[row]) +
                           ' ' + complaint);
}

}  // namespace regression
