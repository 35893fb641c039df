#include "formula/functions.hpp"

#include <algorithm>

#include "formula/variables.hpp"

namespace fmala::formula::detail {

const std::vector<Function>& functions() {
  static const std::vector<Function> all = [] {
    std::vector<Function> list;
    for (const auto family : {arithmetic_functions, summary_functions, factor_functions}) {
      for (Function& function : family()) list.push_back(std::move(function));
    }
    return list;
  }();
  return all;
}

const Function* find_function(std::string_view name) {
  const auto found = std::find_if(functions().begin(), functions().end(),
                                  [&](const Function& function) { return function.name == name; });
  return found == functions().end() ? nullptr : &*found;
}

Type type_of_call(const Node& node) {
  const Function* const function =
      node.kind == Node::Kind::call ? find_function(node.text) : nullptr;
  return function != nullptr ? function->type : Type::number;
}

std::vector<double> Call::numbers(std::size_t argument) const {
  return variables.numbers(*arguments[argument], Missing::allow);
}

double Call::constant(std::size_t argument, double if_left_out) const {
  if (arguments[argument] == nullptr) return if_left_out;
  const std::vector<double> values = numbers(argument);
  if (std::count(values.begin(), values.end(), values[0]) != std::ssize(values))
    variables.formula().fail(*arguments[argument], "this must be one number for all rows");
  return values[0];
}

std::vector<double> Call::learn(const std::function<std::vector<double>()>& find) const {
  return variables.learn(node.spelling(true), find);
}

void Call::fail(const std::string& message) const { variables.formula().fail(node, message); }

}  // namespace fmala::formula::detail
