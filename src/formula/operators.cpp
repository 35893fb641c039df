// Arithmetic, comparisons and logic on a formula's variables.
#include <algorithm>
#include <cmath>

#include "formula/variables.hpp"

namespace fmala::formula::detail {

namespace {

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
    case '%': return operation == "%%" ? a - b * std::floor(a / b) : std::floor(a / b);
    default: return std::pow(a, b);
  }
}

bool is_constant(const Node& node) {
  return node.kind == Node::Kind::text || node.kind == Node::Kind::number;
}

}  // namespace

std::vector<double> Variables::operate(const Node& node) const {
  const Node& left = node.children.front();
  const Node& right = node.children.back();
  if (node.is("%in%")) return membership(left, right);
  if (node.is(":")) formula_.fail(node, "this operator has no meaning in arithmetic");
  const bool by_text = left.kind == Node::Kind::text || right.kind == Node::Kind::text;
  if (by_text && (node.is("==") || node.is("!="))) {
    std::vector<double> same =
        left.kind == Node::Kind::text ? membership(right, left) : membership(left, right);
    for (double& holds : same) holds = node.is("==") ? holds : 1 - holds;
    return same;
  }
  std::vector<double> values = numbers(left, Missing::allow);
  const std::vector<double> second =
      node.children.size() == 2 ? numbers(right, Missing::allow) : values;
  for (std::size_t row = 0; row < values.size(); ++row) {
    const double a = values[row];
    const double result = node.children.size() == 2 ? apply(node.text, a, second[row])
                          : node.is("-")            ? -a
                                                    : static_cast<double>(a == 0);
    values[row] = finite(node, row, {second[row], a}, result);
  }
  return values;
}

std::vector<double> Variables::membership(const Node& x, const Node& set) const {
  const std::vector<Node> members = constants(set);
  std::vector<double> found;
  if (!is_factor(x) && members[0].kind == Node::Kind::number) {
    for (const double value : numbers(x, Missing::allow)) {
      const auto equal = [&](const Node& member) { return member.value == value; };
      found.push_back(std::isnan(value)                                    ? NAN
                      : std::any_of(members.begin(), members.end(), equal) ? 1
                                                                           : 0);
    }
    return found;
  }
  // A column may be a response, with missing values, so it is not taken through `factor`.
  const Factor levels = x.kind == Node::Kind::name
                            ? learn_levels("the cells of " + x.spelling(true), own_levels(x),
                                           column(x).type == Column::Type::number)
                            : factor(x);
  std::vector<double> wanted(levels.levels.size());
  for (const Node& member : members) wanted[level_of(levels, member)] = 1;
  for (const std::ptrdiff_t level : levels.index) found.push_back(level < 0 ? NAN : wanted[level]);
  return found;
}

std::vector<Node> Variables::constants(const Node& node) const {
  constexpr double longest_range = 10'000;  // a list of levels is never longer
  const auto number = [&](double value) {
    return Node{Node::Kind::number, spell(value), node.place, {}, value};
  };
  if (is_constant(node)) return {node};
  if (node.is("-") && node.children.size() == 1 && node.children[0].kind == Node::Kind::number)
    return {number(-node.children[0].value)};
  std::vector<Node> all;
  if (node.is(":")) {
    const double first = constants(node.children[0])[0].value;
    const double steps = constants(node.children[1])[0].value - first;
    for (double k = 0; k <= std::abs(steps) && std::abs(steps) < longest_range; ++k)
      all.push_back(number(first + std::copysign(k, steps)));
  }
  for (std::size_t k = 0; node.calls("c") && k < node.children.size(); ++k) {
    for (Node& member : constants(node.children[k])) all.push_back(std::move(member));
  }
  if (all.empty())
    formula_.fail(node, "list numbers or quoted levels here, as in c(\"a\", \"b\") or 1:3");
  return all;
}

}  // namespace fmala::formula::detail
