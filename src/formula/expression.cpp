#include "formula/expression.hpp"

#include <fmala/models/lpdf.hpp>

#include <fmala/core/system/threads.hpp>
#include "formula/statements.hpp"

namespace fmala::formula::detail {
namespace {

using fmala::detail::TileRow;
using Slopes = std::array<double, 3>;  // a value, and its slope in each argument

template <Slopes (*Of)(double, double)>
void for_tile(const TileRow& a, const TileRow& b, Index rows, TileRow* out) {
  for (Index k = 0; k < rows; ++k) {
    const Slopes own = Of(a.values[k], b.values[k]);
    for (int j = 0; j < 3; ++j) out[j].values[k] = own[j];
  }
}

// clang-format off
namespace slopes {
Slopes sum(double a, double b) { return {a + b, 1, 1}; }
Slopes difference(double a, double b) { return {a - b, 1, -1}; }
Slopes product(double a, double b) { return {a * b, b, a}; }
Slopes ratio(double a, double b) { return {a / b, 1 / b, -a / b / b}; }
Slopes power(double a, double b) { const double v = std::pow(a, b); return {v, a == 0 ? (b == 1 ? 1 : 0) : b * v / a, a > 0 ? v * std::log(a) : 0}; }
Slopes least(double a, double b) { return a < b ? Slopes{a, 1, 0} : Slopes{b, 0, 1}; }
Slopes greatest(double a, double b) { return a > b ? Slopes{a, 1, 0} : Slopes{b, 0, 1}; }
Slopes same(double a, double /*b*/) { return {a, 1}; }
Slopes negated(double a, double /*b*/) { return {-a, -1}; }
Slopes exp(double a, double /*b*/) { const double v = std::exp(a); return {v, v}; }
Slopes expm1(double a, double /*b*/) { const double v = std::expm1(a); return {v, v + 1}; }
Slopes log(double a, double /*b*/) { return {std::log(a), 1 / a}; }
Slopes log10(double a, double /*b*/) { return {std::log10(a), std::numbers::log10e / a}; }
Slopes log1p(double a, double /*b*/) { return {std::log1p(a), 1 / (1 + a)}; }
Slopes sqrt(double a, double /*b*/) { return {std::sqrt(a), 0.5 / std::sqrt(a)}; }
Slopes squared(double a, double /*b*/) { return {a * a, 2 * a}; }
Slopes abs(double a, double /*b*/) { return {std::abs(a), a < 0 ? -1.0 : 1.0}; }
Slopes step(double a, double /*b*/) { return {a < 0 ? 0.0 : 1.0}; }
Slopes sin(double a, double /*b*/) { return {std::sin(a), std::cos(a)}; }
Slopes cos(double a, double /*b*/) { return {std::cos(a), -std::sin(a)}; }
Slopes tanh(double a, double /*b*/) { const double v = std::tanh(a); return {v, 1 - v * v}; }
Slopes expit(double a, double /*b*/) { const double v = logistic(a); return {v, v * (1 - v)}; }
Slopes logit(double a, double /*b*/) { return {std::log(a / (1 - a)), 1 / (a * (1 - a))}; }
Slopes normal(double a, double /*b*/) { return {fmala::detail::normal_cdf(a), std::exp(-(a * a + fmala::detail::log_two_pi) / 2)}; }
}  // namespace slopes
// clang-format on

struct Differentiable {
  std::vector<std::string> names;  // R's, and Stan's
  std::size_t arguments;
  void (*rule)(const TileRow&, const TileRow&, Index, TileRow*);
};

const std::vector<Differentiable>& differentiables() {
  static const std::vector<Differentiable> all{
      {{"+"}, 2, for_tile<slopes::sum>},
      {{"-"}, 2, for_tile<slopes::difference>},
      {{"*"}, 2, for_tile<slopes::product>},
      {{"/"}, 2, for_tile<slopes::ratio>},
      {{"^", "pow"}, 2, for_tile<slopes::power>},
      {{"pmin", "fmin"}, 2, for_tile<slopes::least>},
      {{"pmax", "fmax"}, 2, for_tile<slopes::greatest>},
      {{"(", "I"}, 1, for_tile<slopes::same>},
      {{"-"}, 1, for_tile<slopes::negated>},
      {{"exp"}, 1, for_tile<slopes::exp>},
      {{"expm1"}, 1, for_tile<slopes::expm1>},
      {{"log"}, 1, for_tile<slopes::log>},
      {{"log10"}, 1, for_tile<slopes::log10>},
      {{"log1p"}, 1, for_tile<slopes::log1p>},
      {{"sqrt"}, 1, for_tile<slopes::sqrt>},
      {{"square"}, 1, for_tile<slopes::squared>},
      {{"abs", "fabs"}, 1, for_tile<slopes::abs>},
      {{"step"}, 1, for_tile<slopes::step>},
      {{"sin"}, 1, for_tile<slopes::sin>},
      {{"cos"}, 1, for_tile<slopes::cos>},
      {{"tanh"}, 1, for_tile<slopes::tanh>},
      {{"plogis", "inv_logit"}, 1, for_tile<slopes::expit>},
      {{"qlogis", "logit"}, 1, for_tile<slopes::logit>},
      {{"pnorm", "Phi"}, 1, for_tile<slopes::normal>}};
  return all;
}

std::vector<std::string> differentiable_functions() {
  std::vector<std::string> all;
  for (const Differentiable& own : differentiables()) {
    std::copy_if(own.names.begin(), own.names.end(), std::back_inserter(all),
                 [](const std::string& name) { return name.size() > 1; });
  }
  return all;
}

}  // namespace

Expression::Expression(const Node& whole, std::vector<std::string> parameters,
                       const std::string& formula)
    : parameters_(std::move(parameters)) {
  add_steps(whole, formula, 0);
}

std::size_t Expression::add_steps(const Node& node, const std::string& formula, int depth) {
  constexpr int deepest = 200;  // as for any arithmetic
  if (depth > deepest)
    fail_at(formula, node.place, "arithmetic has a limit of 200 operations in a row");
  const auto first = std::find_if(parameters_.begin(), parameters_.end(),
                                  [&](const std::string& name) { return mentions(node, name); });
  if (first == parameters_.end()) {
    steps_.push_back({nullptr, parameters_.size() + data_.size(), 0, false});
    data_.push_back(node);
  } else if (node.kind == Node::Kind::name) {
    steps_.push_back({nullptr, static_cast<std::size_t>(first - parameters_.begin()), 0, true});
  } else {
    const auto found = std::find_if(
        differentiables().begin(), differentiables().end(), [&](const Differentiable& own) {
          return own.arguments == node.children.size() &&
                 std::count(own.names.begin(), own.names.end(), node.text) > 0;
        });
    if (found == differentiables().end() || !node.children.back().argument.empty()) {
      std::string list;
      for (const std::string& name : differentiable_functions()) list += ", " + name;
      fail_at(formula, node.place,
              "this cannot be applied to the parameter " + *first + "; there is arithmetic" + list +
                  ". A parameter's own terms go in its formula, as in " + *first +
                  " ~ 1 + (1 | g)");
    }
    const std::size_t a = add_steps(node.children.front(), formula, depth + 1),
                      b = found->arguments == 2
                              ? add_steps(node.children.back(), formula, depth + 1)
                              : a;
    steps_.push_back({found->rule, a, b, true});
  }
  return steps_.size() - 1;
}

// The slopes are found in one pass backwards.
void Expression::operator()(std::span<const TileRow> parameters, std::span<const TileRow> data,
                            Index rows, TileRow* out) const {
  enum { value, by_a, by_b, of_whole };
  auto& work = fmala::detail::per_thread<std::vector<std::array<TileRow, 4>>>([] {});
  work.resize(std::max(work.size(), steps_.size()));
  const auto value_of = [&](std::size_t k) -> const TileRow& {
    const Step& own = steps_[k];
    return own.rule != nullptr ? work[k][value]
           : own.varies        ? parameters[own.a]
                               : data[own.a - parameters.size()];
  };
  for (std::size_t k = 0; k < steps_.size(); ++k) {
    if (steps_[k].rule != nullptr)
      steps_[k].rule(value_of(steps_[k].a), value_of(steps_[k].b), rows, work[k].data());
  }
  std::fill_n(out, parameters.size() + 1, TileRow{});
  std::copy_n(value_of(steps_.size() - 1).values.data(), rows, out[0].values.data());
  work[steps_.size() - 1][of_whole].values.fill(1);
  for (std::size_t k = steps_.size(); k-- > 0;) {
    const auto& [rule, a, b, varies] = steps_[k];
    const double* const own = work[k][of_whole].values.data();
    if (varies && rule == nullptr) fmala::detail::subtract(-1, own, out[1 + a].values.data(), rows);
    for (Index i = 0; i < rows && rule != nullptr; ++i) {
      // Far out on a plateau one factor may overflow, where the slope is 0.
      const auto times = [&](double slope) {
        return std::isfinite(own[i] * slope) ? own[i] * slope : 0;
      };
      work[b][of_whole].values[i] = times(work[k][by_b].values[i]);
      work[a][of_whole].values[i] = times(work[k][by_a].values[i]);
    }
  }
}

}  // namespace fmala::formula::detail
