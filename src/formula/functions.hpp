#pragma once

#include <functional>

#include "formula/arguments.hpp"
#include "formula/factor.hpp"

// The registry of the functions that a formula may apply to columns.
namespace fmala::formula::detail {

class Variables;

/// What a function gives: one or more columns of numbers, or a factor.
struct Value {
  std::vector<std::vector<double>> columns{};
  Factor factor{};
};

/// A condition is 0 or 1 in arithmetic, and a factor as a term. Several columns can only be a term.
enum class Type { number, condition, factor, time, several_columns };

/// One use of a function.
struct Call {
  const Variables& variables;
  const Node& node;
  Arguments arguments;

  /// NaN where a value is missing.
  std::vector<double> numbers(std::size_t argument) const;
  /// An argument that is one number for all rows, or TRUE or FALSE.
  double constant(std::size_t argument, double if_left_out) const;
  /// The result of `find` on the fitted table, so that a new one gets the same transform.
  std::vector<double> learn(const std::function<std::vector<double>()>& find) const;
  [[noreturn]] void fail(const std::string& message) const;
};

struct Function {
  std::string_view name;
  Signature signature;
  Type type;
  std::function<Value(const Call&)> evaluate;
};

const std::vector<Function>& functions();

/// Null if there is none.
const Function* find_function(std::string_view name);

/// A number, if the node calls no function.
Type type_of_call(const Node& node);

// The families of functions, a file each.
std::vector<Function> arithmetic_functions();
std::vector<Function> summary_functions();
std::vector<Function> factor_functions();

}  // namespace fmala::formula::detail
