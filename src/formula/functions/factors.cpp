// Functions that make a factor, or order its levels.
#include <algorithm>

#include "formula/functions.hpp"
#include "formula/variables.hpp"

namespace fmala::formula::detail {
namespace {

/// A listed level that no row has is passed over.
Value with_levels(const Call& call) {
  const Node& x = *call.arguments[0];
  Factor factor = call.variables.factor(x);
  if (call.arguments[1] == nullptr) return {.factor = std::move(factor)};
  std::vector<std::ptrdiff_t> order;
  for (const Node& listed : call.variables.constants(*call.arguments[1])) {
    const auto level = call.variables.find_level(factor, listed);
    if (level && std::count(order.begin(), order.end(), *level) == 0) order.push_back(*level);
  }
  factor = reordered(factor, order);
  const auto unlisted = std::find(factor.index.begin(), factor.index.end(), -1);
  if (unlisted != factor.index.end())
    call.variables.reject(x, unlisted - factor.index.begin(),
                          "is not among the levels that the formula lists");
  return {.factor = std::move(factor)};
}

Value with_baseline(const Call& call) {
  const Factor factor = call.variables.factor(*call.arguments[0]);
  const Node& ref = *call.arguments[1];
  // As in R, a number is a level's place, and not its name.
  const bool by_place = ref.kind == Node::Kind::number;
  if (by_place ? ref.value < 1 || ref.value > static_cast<double>(factor.levels.size())
               : ref.kind != Node::Kind::text)
    call.variables.formula().fail(ref, "give the baseline's name in quotes, or its place from 1");
  const std::ptrdiff_t baseline =
      by_place ? static_cast<std::ptrdiff_t>(ref.value) - 1 : call.variables.level_of(factor, ref);
  std::vector<std::ptrdiff_t> order{baseline};
  for (std::ptrdiff_t level = 0; level < std::ssize(factor.levels); ++level) {
    if (level != baseline) order.push_back(level);
  }
  return {.factor = reordered(factor, order)};
}

/// The combinations that occur, with the first factor varying fastest.
Value combinations(const Call& call) {
  const Node* const sep = call.node.calls("strata") ? nullptr : call.arguments[2];
  const std::vector<const Node*>& parts = call.arguments.rest();
  Factor all = call.variables.factor(*parts[0]);
  for (std::size_t k = 1; k < parts.size(); ++k)
    all = call.variables.crossed(call.node.spelling(true) + std::to_string(k),
                                 call.variables.factor(*parts[k]), all,
                                 [&](const std::string& slow, const std::string& fast) {
                                   return fast + (sep != nullptr ? sep->text : ".") + slow;
                                 });
  return {.factor = std::move(all)};
}

}  // namespace

std::vector<Function> factor_functions() {
  return {
      {"factor",
       {{"x", "levels", "ordered"}, 1, R"(factor(x, levels = c("low", "high")))"},
       Type::factor,
       with_levels},
      {"as.factor", {{"x", "levels"}, 1, "as.factor(x)"}, Type::factor, with_levels},
      {"ordered", {{"x", "levels"}, 1, "ordered(x)"}, Type::factor, with_levels},
      {"relevel", {{"x", "ref"}, 2, R"(relevel(f, ref = "placebo"))"}, Type::factor, with_baseline},
      {"interaction", {{"...", "drop", "sep"}, 1, "interaction(a, b)"}, Type::factor, combinations},
      {"strata", {{"..."}, 1, "strata(centre)"}, Type::factor, combinations}};
}

}  // namespace fmala::formula::detail
