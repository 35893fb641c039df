#include "formula/uses.hpp"

#include <algorithm>
#include <map>
#include <numbers>

#include "formula/functions.hpp"
#include "formula/terms.hpp"

namespace fmala::formula::detail {
namespace {

bool is_or_lists_text(const Node& node) {
  return node.kind == Node::Kind::text || (node.calls("c") && is_or_lists_text(node.children[0]));
}

/// Whether it takes the columns that are its arguments as levels.
bool takes_levels(const Node& node) {
  if (node.kind != Node::Kind::call)
    return node.is_logical_operation() &&
           std::any_of(node.children.begin(), node.children.end(), is_or_lists_text);
  return type_of_call(node) == Type::factor;
}

class UseList {
 public:
  explicit UseList(const std::vector<std::string>& columns) : columns_(columns) {}

  void add(const Node& node, bool ColumnUse::*role, bool as_levels = false) {
    for (const Node& child : node.children) add(child, role, takes_levels(node));
    // The response is a column even before the table's names are known.
    if (node.kind != Node::Kind::name || (!list.empty() && named_constant(node, columns_))) return;
    const auto [place, added] = places_.try_emplace(node.text, list.size());
    if (added) list.push_back({node.text, node.place});
    ColumnUse& use = list[place->second];
    use.*role = true;
    (as_levels ? use.as_levels : use.as_values) = true;
  }

  std::vector<ColumnUse> list;

 private:
  const std::vector<std::string>& columns_;
  std::map<std::string, std::size_t> places_;
};

}  // namespace

std::optional<double> named_constant(const Node& node, const std::vector<std::string>& columns) {
  static const std::map<std::string, double> known{
      {"pi", std::numbers::pi}, {"TRUE", 1}, {"FALSE", 0}, {"T", 1}, {"F", 0}};
  const auto found = known.find(node.text);
  if (node.kind != Node::Kind::name || node.backticked || found == known.end()) return {};
  // A column is found in any case, but a column t must not hide the T of raw = T.
  const auto hides = [&](const std::string& own) {
    return node.argument.empty() ? text::name_key(own) == text::name_key(node.text)
                                 : own == node.text;
  };
  if (std::any_of(columns.begin(), columns.end(), hides)) return {};
  return found->second;
}

bool is_infinity(const Node& node, const std::vector<std::string>& columns) {
  const Node& bare = node.is("-") && node.children.size() == 1 ? node.children[0] : node;
  return bare.kind == Node::Kind::name && bare.text == "Inf" &&
         std::count(columns.begin(), columns.end(), "Inf") == 0;
}

namespace {

void add_uses(const Formula& f, const std::vector<std::string>& columns, UseList& uses) {
  const auto add_product = [&](const Product& product, bool as_levels) {
    for (const std::size_t k : product) uses.add(f.variables[k], &ColumnUse::on_right, as_levels);
  };
  uses.add(f.response, &ColumnUse::on_left);
  if (f.trials || f.failures) {
    uses.add(f.trials ? *f.trials : *f.failures, &ColumnUse::on_left);
    uses.add(f.trials_of_row(), &ColumnUse::as_trials);
  }
  for (const std::optional<Node>* added : {&f.censoring, &f.upper, &f.weights, &f.errors}) {
    if (*added) uses.add(**added, &ColumnUse::on_left);
  }
  for (const std::optional<Node>* bound : {&f.least, &f.most}) {
    if (!*bound || is_infinity(**bound, columns)) continue;
    uses.add(**bound, &ColumnUse::on_left);
    uses.add(**bound, &ColumnUse::as_trials);
  }
  if (f.errors) uses.add(*f.errors, &ColumnUse::as_trials);
  if (f.mean) {
    for (const Node& datum : f.mean->data()) uses.add(datum, &ColumnUse::on_right);
  }
  for (const RightSide* side : f.sides()) {
    for (const Product& product : side->fixed.list) add_product(product, false);
    for (const GroupTerm& group : side->groups) {
      for (const Product& product : group.varying.list) add_product(product, false);
      add_product(group.by, true);
    }
    for (const Node& offset : side->offsets) uses.add(offset, &ColumnUse::on_right);
    for (const Node& call : side->components) {
      const TermKind& kind = *find_term(call);
      const bool of_areas = kind.domain == TermKind::Domain::areas;
      for (std::size_t k = 0; k < call.children.size(); ++k)
        uses.add(call.children[k], &ColumnUse::on_right,
                 (of_areas && k == 0) || kind.domain == TermKind::Domain::visits ||
                     kind.signature.names[k] == "by");
      if (of_areas) uses.add(call.children[0], &ColumnUse::as_areas, true);
    }
  }
}

}  // namespace

std::vector<ColumnUse> uses_of(const Formula& formula, const std::vector<std::string>& columns) {
  UseList uses(columns);
  add_uses(formula, columns, uses);
  return uses.list;
}

std::vector<ColumnUse> uses_of(const std::deque<Formula>& formulas,
                               const std::vector<std::string>& columns) {
  UseList uses(columns);
  for (const Formula& formula : formulas) add_uses(formula, columns, uses);
  return uses.list;
}

}  // namespace fmala::formula::detail
