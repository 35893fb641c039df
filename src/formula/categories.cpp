#include "formula/categories.hpp"

#include "formula/levels.hpp"

namespace fmala::formula::detail {
namespace {

/// Of factor(y, levels = ...) or ordered(...) on a column: its arguments.
std::optional<Arguments> listing_in(const Variables& variables, const Node& node) {
  if (!node.calls("factor") && !node.calls("as.factor") && !node.calls("ordered")) return {};
  Arguments arguments(node, find_function(node.text)->signature, variables.formula().text);
  return arguments[0]->kind == Node::Kind::name ? std::optional(arguments) : std::nullopt;
}

/// The column's levels in the order that the formula lists, or else that the column declares, with
/// those that no row has.
Factor declared_levels(const Variables& variables, const Node& name, const Node* list) {
  const Factor seen = variables.own_levels(name);
  const Column& column = variables.column(name);
  std::vector<Node> declared = list != nullptr ? variables.constants(*list) : std::vector<Node>();
  if (list == nullptr && column.type != Column::Type::factor) return seen;
  for (std::size_t k = 0; list == nullptr && k < column.levels.size(); ++k)
    declared.push_back({Node::Kind::text, column.levels[k], name.place});
  Factor all;
  std::vector<std::ptrdiff_t> places(seen.levels.size(), -1);
  for (const Node& own : declared) {
    const std::optional<std::ptrdiff_t> level = variables.find_level(seen, own);
    if (level && places[*level] >= 0) continue;
    if (level) places[*level] = std::ssize(all.levels);
    all.levels.push_back(level ? seen.levels[*level] : own.text);
  }
  for (const std::ptrdiff_t level : seen.index) {
    if (level >= 0 && places[level] < 0)
      variables.reject(name, all.index.size(), "is not among the levels that the formula lists");
    all.index.push_back(level < 0 ? -1 : places[level]);
  }
  return all;
}

/// As the levels of any factor are, if nobody chose their order. Numbers, and words that begin with
/// them, are in the order that was meant.
bool is_alphabetical(const std::vector<std::string>& levels) {
  const auto is_numbered = [](const std::string& level) {
    return text::is_number(level) || (!level.empty() && text::is_digit(level[0]));
  };
  const auto precedes = [](const std::string& a, const std::string& b) {
    return text::lower_case(a) < text::lower_case(b);
  };
  return !std::all_of(levels.begin(), levels.end(), is_numbered) &&
         (std::is_sorted(levels.begin(), levels.end()) ||
          std::is_sorted(levels.begin(), levels.end(), precedes));
}

}  // namespace

void read_categories(const Variables& variables, const Node& node, Response& y, Remarks& remarks) {
  const std::optional<Arguments> listing = listing_in(variables, node);
  const Node* const name = listing                         ? (*listing)[0]
                           : node.kind == Node::Kind::name ? &node
                                                           : nullptr;
  const Node* const list = listing ? (*listing)[1] : nullptr;
  Factor own =
      name != nullptr ? declared_levels(variables, *name, list) : variables.value(node).factor;
  const std::vector<std::string> used = tidied(own).levels;
  if (!variables.formula().conventions.identifies_by_index()) own = tidied(std::move(own));

  std::string order, quoted;
  std::vector<std::string> unused;
  for (const std::string& level : own.levels) {
    order += (order.empty() ? "" : " < ") + level;
    quoted += (quoted.empty() ? "\"" : ", \"") + level + '"';
    if (std::count(used.begin(), used.end(), level) == 0) unused.push_back(level);
  }
  const std::string remedy =
      "give them from the lowest up, as in ordered(" + y.name + ", levels = c(" + quoted + "))";
  if (name == &node && variables.column(node).type != Column::Type::factor)
    variables.formula().fail(
        node, "the categories of " + y.name + " are text, which has no order; " + remedy);
  if (name != nullptr && list == nullptr && !node.calls("ordered") &&
      !variables.column(*name).ordered && is_alphabetical(own.levels))
    remarks.warn(
        {y.name + " is not an ordered factor, and its categories are taken by the alphabet, as " +
             order,
         remedy});
  remarks.note("the categories are numbered from 1 in the order " + order);
  if (!unused.empty())
    remarks.note("no row has " + text::some_of(unused) +
                 "; a category below or above all that occur is never predicted");
  y.categories = own.levels;
  for (const std::ptrdiff_t level : own.index)
    y.values.push_back(level < 0 ? NAN : static_cast<double>(level + 1));
}

void read_unordered_categories(const Variables& variables, const Node& node, Response& y,
                               Remarks& remarks) {
  if (node.kind != Node::Kind::name && !variables.is_factor(node))
    variables.formula().fail(node, "a categorical response is a column, or factor(...)");
  const Factor own = tidied(node.kind == Node::Kind::name ? variables.own_levels(node)
                                                          : variables.value(node).factor);
  if (own.levels.size() < 2) variables.formula().fail(node, "the response has only one category");
  warn_of_spellings(variables, node, own, remarks);
  y.categories = as_labels(own.levels);
  remarks.note("the categories are numbered from 1 as " + text::some_of(y.categories) +
               ", and each is compared with the first");
  for (const std::ptrdiff_t level : own.index)
    y.values.push_back(level < 0 ? NAN : static_cast<double>(level + 1));
}

}  // namespace fmala::formula::detail
