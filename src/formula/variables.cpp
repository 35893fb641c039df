#include "formula/variables.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "formula/uses.hpp"
#include "text/calendar.hpp"

namespace fmala::formula::detail {
namespace {

constexpr const char* date_as_text = "is text; convert the column to a type for dates or times";
constexpr std::size_t most_listed = 30;  // columns, in a message

}  // namespace

Variables::Variables(const Formula& formula, const Frame& frame)
    : formula_(formula), frame_(frame), rows_(frame.rows()) {
  if (rows_.empty()) throw Error(Error::Kind::data, frame.source() + " has no rows");
  std::iota(rows_.begin(), rows_.end(), 0);
}

Variables::Variables(const Formula& formula, const Frame& frame, Learned learned)
    : Variables(formula, frame) {
  learned_ = std::move(learned);
  training_ = false;
}

void Variables::leave_out(const std::vector<bool>& unwanted) {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (!unwanted[row]) rows_[kept++] = rows_[row];
  }
  rows_.resize(kept);
}

const Column& Variables::column(const Node& name) const {
  const std::vector<std::string>& names = frame_.names();
  const std::vector<std::size_t> found = text::find_name(names, name.text);
  if (found.size() == 1 && frame_.columns()[found[0]].type != Column::Type::unread)
    return frame_.columns()[found[0]];
  if (found.empty() && name.text == ".")
    formula_.fail(name,
                  "a dot stands for the table's other columns, and there are none to use here");
  std::string message = frame_.source() +
                        (found.empty()      ? " has no column "
                         : found.size() > 1 ? " has several columns named "
                                            : " has no numbers, text or times in its column ") +
                        quote(name.text);
  if (found.empty()) message += suggestion(name.text, names);
  for (std::size_t k = 0; found.empty() && names.size() <= most_listed && k < names.size(); ++k)
    message += (k > 0                    ? ", "
                : message.ends_with('?') ? " The columns are: "
                                         : "; the columns are: ") +
               quote(names[k]);
  throw Error(Error::Kind::formula, with_caret(formula_.text, name.place, message), {}, name.text);
}

std::string Variables::name(const Node& node) const {
  // These only choose or order the levels, whose names say the rest.
  const Function* const function =
      node.kind == Node::Kind::call ? find_function(node.text) : nullptr;
  if (function != nullptr && function->type == Type::factor && function->signature.names[0] == "x")
    return name(*Arguments(node, function->signature, formula_.text)[0]);
  return as_labels({node.spelling()})[0];
}

Value Variables::value(const Node& call) const {
  if (call.kind == Node::Kind::name) return matrix(call);
  const Function& function = *find_function(call.text);
  return function.evaluate({*this, call, Arguments(call, function.signature, formula_.text)});
}

Value Variables::matrix(const Node& name) const {
  const Column& own = column(name);
  const std::vector<double> width =
      learn("width of " + name.text, [&] { return std::vector{static_cast<double>(own.width)}; });
  if (own.type != Column::Type::matrix || static_cast<double>(own.width) != width[0])
    formula_.fail(name, "in " + frame_.source() + " this needs the " + spell(width[0]) +
                            " columns that were fitted");
  Value value{std::vector<std::vector<double>>(own.width)};
  for (std::size_t k = 0; k < own.width; ++k) {
    for (const std::size_t place : rows_)
      value.columns[k].push_back(own.values[k * frame_.rows() + place]);
  }
  return value;
}

/// The column, if it is no matrix.
const Column& Variables::single_column(const Node& name) const {
  const Column& own = column(name);
  if (own.type == Column::Type::matrix)
    formula_.fail(name,
                  "this has several columns, so it can only be a predictor or a varying slope");
  return own;
}

Type Variables::type(const Node& node) const {
  if (node.kind == Node::Kind::brackets || node.calls("I")) {
    const Type inner = type(node.children[0]);
    return inner == Type::condition ? inner : Type::number;
  }
  if (node.kind == Node::Kind::call) return type_of_call(node);
  if (node.is_logical_operation()) return Type::condition;
  if (node.kind != Node::Kind::name) return Type::number;
  if (named_constant(node, frame_.names()))
    return node.text == "pi" ? Type::number : Type::condition;
  const Column::Type own = column(node).type;
  const Type type = own == Column::Type::number   ? Type::number
                    : own == Column::Type::time   ? Type::time
                    : own == Column::Type::matrix ? Type::several_columns
                                                  : Type::factor;
  return learned_.types.try_emplace(node.text, type).first->second;
}

std::vector<double> Variables::column_numbers(const Node& name) const {
  const Column& own = single_column(name);
  if (own.type == Column::Type::time) reject(name, 0, "is a date, where a number is needed");
  std::vector<double> values;
  if (own.type == Column::Type::number) {
    values.reserve(rows());
    for (const std::size_t place : rows_) values.push_back(own.values[place]);
    return values;
  }
  const Factor words = own_levels(name);
  const bool all_numbers = std::all_of(words.levels.begin(), words.levels.end(), text::is_number);
  for (const std::ptrdiff_t level : words.index) {
    const std::string word = level < 0 ? "" : text::lower_case(words.levels[level]);
    if (level >= 0 && word != "true" && word != "false" && (all_numbers || !text::is_number(word)))
      reject(name, values.size(),
             all_numbers ? "is a level, where a number is needed; convert the column"
             : text::looks_like_date(word)
                 ? date_as_text
                 : "is not a plain finite number, nor TRUE or FALSE; a level can be "
                   "compared, as in f == \"a\"");
    values.push_back(word == "true" ? 1 : word == "false" ? 0 : NAN);
  }
  return values;
}

void Variables::require_present(const Node& node, const std::vector<double>& values) const {
  const auto absent =
      std::find_if(values.begin(), values.end(), [](double v) { return std::isnan(v); });
  if (absent != values.end()) reject(node, absent - values.begin(), needed_value);
}

std::vector<double> Variables::numbers(const Node& node, Missing missing) const {
  fmala::detail::poll();
  if (const std::optional<double> constant = named_constant(node, frame_.names()))
    return std::vector<double>(rows(), *constant);
  if (node.kind == Node::Kind::number) return std::vector<double>(rows(), node.value);
  if (node.kind == Node::Kind::text)
    formula_.fail(
        node,
        "quoted text can only be compared, as in f == \"a\"; a column's name goes in `backticks`");
  if (node.kind == Node::Kind::brackets) return numbers(node.children[0], missing);
  if (node.calls("c")) formula_.fail(node, "c(...) can only follow %in% or levels =");
  if (node.kind == Node::Kind::call && type(node) != Type::number && type(node) != Type::condition)
    formula_.fail(node, node.text + " cannot be used in arithmetic");
  std::vector<double> values = node.kind == Node::Kind::name   ? column_numbers(node)
                               : node.kind == Node::Kind::call ? std::move(value(node).columns[0])
                                                               : operate(node);
  if (missing == Missing::refuse) require_present(node, values);
  return values;
}

Times Variables::times(const Node& name) const {
  const Column& own = column(name);
  if (own.type != Column::Type::time)
    reject(name, 0,
           text::looks_like_date(spelling_of(own, rows_[0]))
               ? date_as_text
               : "is not a date like those that were fitted");
  Times all{.utc = {}, .local = {}, .have_zones = !own.zones.empty()};
  for (const std::size_t place : rows_) {
    const double utc = own.values[place];
    all.utc.push_back(utc);
    all.local.push_back(own.zones.empty() ? utc : text::to_the_second(utc + own.zones[place]));
  }
  require_present(name, all.utc);
  return all;
}

double Variables::finite(const Node& node, std::size_t row, std::initializer_list<double> inputs,
                         double result) const {
  if (std::any_of(inputs.begin(), inputs.end(), [](double v) { return std::isnan(v); })) return NAN;
  if (std::isfinite(result)) return result;
  const Node& cause = node.kind == Node::Kind::call ? node.children.front() : node.children.back();
  const std::string message = place_of(frame_, rows_[row]) + ": " + name(node) +
                              " is not a finite number, since " + name(cause) + " is " +
                              spell(*inputs.begin());
  throw Error(Error::Kind::data, with_caret(formula_.text, node.place, message), rows_[row] + 1,
              name(cause));
}

std::vector<double> Variables::learn(const std::string& key,
                                     const std::function<std::vector<double>()>& find) const {
  return training_ ? learned_.numbers[key] = find() : learned_.numbers.at(key);
}

void Variables::reject(const Node& node, std::size_t row, const std::string& complaint) const {
  if (node.kind == Node::Kind::name) reject_cell(frame_, column(node), rows_[row], complaint);
  const std::string shown =
      is_factor(node) ? "" : " = " + spell(numbers(node, Missing::allow)[row]);
  throw Error(Error::Kind::data,
              place_of(frame_, rows_[row]) + ": " + name(node) + shown + ' ' + complaint,
              rows_[row] + 1, name(node));
}

}  // namespace fmala::formula::detail
