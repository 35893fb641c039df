// Functions of one row at a time.
#include <cmath>
#include <numbers>

#include "formula/functions.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {
namespace {

Function of_one(std::string_view name, std::string_view example, double (*apply)(double)) {
  return {name, {{"x"}, 1, example}, Type::number, [apply](const Call& call) {
            std::vector<double> x = call.numbers(0);
            for (std::size_t row = 0; row < x.size(); ++row)
              x[row] = call.variables.finite(call.node, row, {x[row]}, apply(x[row]));
            return Value{{std::move(x)}};
          }};
}

/// Where the second argument is left out, it is `usual`.
Function of_two(std::string_view name, Signature signature, double usual,
                double (*apply)(double, double)) {
  return {
      name, std::move(signature), Type::number, [usual, apply](const Call& call) {
        std::vector<double> x = call.numbers(0);
        const std::vector<double> y =
            call.arguments[1] != nullptr ? call.numbers(1) : std::vector(x.size(), usual);
        for (std::size_t row = 0; row < x.size(); ++row)
          x[row] = call.variables.finite(call.node, row, {x[row], y[row]}, apply(x[row], y[row]));
        return Value{{std::move(x)}};
      }};
}

Value choose(const Call& call) {
  std::vector<double> test = call.numbers(0);
  const std::vector<double> yes = call.numbers(1);
  const std::vector<double> no = call.numbers(2);
  for (std::size_t row = 0; row < test.size(); ++row) {
    if (!std::isnan(test[row])) test[row] = test[row] != 0 ? yes[row] : no[row];
  }
  return {{std::move(test)}};
}

/// As in R, a factor's numbers are the places of its levels.
Value as_numbers(const Call& call) {
  const Node& x = *call.arguments[0];
  if (call.variables.type(x) != Type::factor) return {{call.numbers(0)}};
  if (x.kind == Node::Kind::name)
    call.fail("this column is text; to number its levels, write " + call.node.text +
              "(factor(...))");
  const Factor factor = call.variables.factor(x);
  const std::ptrdiff_t fitted = std::ssize(call.variables.learned().levels.at(x.spelling(true)));
  std::vector<double> places;
  for (const std::ptrdiff_t level : factor.index) {
    if (level >= fitted)
      call.variables.reject(x, places.size(),
                            "has a level that was not fitted, and so has no number");
    places.push_back(static_cast<double>(level + 1));
  }
  return {{std::move(places)}};
}

}  // namespace

std::vector<Function> arithmetic_functions() {
  return {of_one("I", "I(x^2)", [](double x) { return x; }),
          of_two("log", {{"x", "base"}, 1, "log(x) or log(x, 2)"}, std::numbers::e,
                 [](double x, double base) {
                   return base == std::numbers::e ? std::log(x) : std::log(x) / std::log(base);
                 }),
          of_one("log2", "log2(x)", [](double x) { return std::log2(x); }),
          of_one("log10", "log10(x)", [](double x) { return std::log10(x); }),
          of_one("log1p", "log1p(x)", [](double x) { return std::log1p(x); }),
          of_one("exp", "exp(x)", [](double x) { return std::exp(x); }),
          of_one("sqrt", "sqrt(x)", [](double x) { return std::sqrt(x); }),
          of_one("abs", "abs(x)", [](double x) { return std::abs(x); }),
          of_one("sin", "sin(2 * pi * x)", [](double x) { return std::sin(x); }),
          of_one("cos", "cos(2 * pi * x)", [](double x) { return std::cos(x); }),
          of_one("floor", "floor(x)", [](double x) { return std::floor(x); }),
          of_one("ceiling", "ceiling(x)", [](double x) { return std::ceil(x); }),
          of_two("round", {{"x", "digits"}, 1, "round(x) or round(x, 1)"}, 0,
                 [](double x, double digits) {
                   return std::nearbyint(x * std::pow(10, digits)) / std::pow(10, digits);
                 }),
          of_two("pmin", {{"x", "y"}, 2, "pmin(x, 10)"}, 0,
                 [](double x, double y) { return std::fmin(x, y); }),
          of_two("pmax", {{"x", "y"}, 2, "pmax(x, 0)"}, 0,
                 [](double x, double y) { return std::fmax(x, y); }),
          {"ifelse", {{"test", "yes", "no"}, 3, "ifelse(x > 0, x, 0)"}, Type::number, choose},
          {"as.numeric", {{"x"}, 1, "as.numeric(x > 0)"}, Type::number, as_numbers}};
}

}  // namespace fmala::formula::detail
