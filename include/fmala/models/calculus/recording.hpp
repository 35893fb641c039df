#pragma once

#include <vector>

#include "fmala/core/pack.hpp"

namespace fmala::detail {

/// Sets the values and slopes of one function at n points, a multiple of the lanes.
/// `parameter` is a power's exponent.
using RuleKernel = void (*)(const double* x, double parameter, Index n, double* value,
                            double* slope);

/// The operations of one evaluation without their numbers, so that they can be done again at
/// another point. The first nodes are the coordinates of x.
struct Recording {
  /// scale * node + offset
  struct Argument {
    int node = 0;
    double scale = 0, offset = 0;
  };

  enum Kind : int { input, addition, product, square, copy, first_rule };

  /// An addition's arguments have no offsets. Only it and a product have a second.
  struct Operation {
    int kind;
    Argument a{}, b{};
  };

  struct Rule {
    RuleKernel kernel;
    double parameter;
  };

  /// A comparison: the recording holds only where this node has this sign.
  struct Guard {
    int node, sign;
  };

  static int sign_of(double x) { return x > 0 ? 1 : x < 0 ? -1 : x == 0 ? 0 : 2; }

  double value_of(const Argument& x) const { return x.scale * values[x.node] + x.offset; }

  int add(const Operation& operation, double value) {
    repeatable = repeatable && std::isfinite(value);
    operations.push_back(operation);
    values.push_back(value);
    return static_cast<int>(values.size()) - 1;
  }

  int kind_of(Rule rule) {
    constexpr std::size_t most_rules =
        256;  // past these, as with an exponent for each row, few are alike
    std::size_t k = 0;
    while (k < rules.size() &&
           (rules[k].kernel != rule.kernel || rules[k].parameter != rule.parameter))
      ++k;
    repeatable = repeatable && k < most_rules;
    if (k == rules.size() && repeatable) rules.push_back(rule);
    return first_rule + static_cast<int>(k);
  }

  std::vector<Operation> operations;
  std::vector<double> values;  // at the point of the recording
  std::vector<Rule> rules;     // of the kinds from `first_rule` on
  std::vector<Guard> guards;
  /// False once the function has looked at a value, for it may do anything with that.
  bool repeatable = true;
};

template <class Rule>
[[gnu::flatten, FMALA_WIDTH_TAG]] void rule_kernel(const double* x, double parameter, Index n,
                                                   double* value, double* slope) {
  for (Index k = 0; k < n; k += simd::lanes) {
    const auto f = Rule()(simd::load(x + k), parameter);
    simd::store(value + k, f[0]);
    simd::store(slope + k, f[1]);
  }
}

}  // namespace fmala::detail
