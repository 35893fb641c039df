#include "formula/formula.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <span>

#include "formula/foreign_functions.hpp"
#include "formula/functions.hpp"
#include "formula/statements.hpp"
#include "formula/terms.hpp"
#include "formula/uses.hpp"

namespace fmala::formula::detail {
namespace {

constexpr std::size_t most_specials = 30;  // groups, offsets and components

/// Of an offset or a component, which can only be added. Null for anything else.
const Signature* special_signature(const Node& node) {
  static const Signature offset{{"x"}, 1, "offset(log(exposure))"};
  const TermKind* const kind = find_term(node);
  return kind != nullptr ? &kind->signature : node.calls("offset") ? &offset : nullptr;
}

bool is_bar(const Node& node) { return node.is("|") || node.is("||"); }
/// b %in% a, and not a test such as f %in% c("a", "b").
bool is_nesting(const Node& node) {
  if (!node.is("%in%")) return false;
  const Node& outer = node.children[1];
  return !outer.calls("c") && outer.kind != Node::Kind::text &&
         (outer.is(":") ? outer.children[1] : outer).kind != Node::Kind::number;
}
/// (x | g), or glmmTMB's us(x | g) and diag(x | g).
bool is_group(const Node& node) {
  return (node.kind == Node::Kind::brackets || node.calls("us") || node.calls("diag")) &&
         node.children.size() == 1 && is_bar(node.children[0]);
}
bool is_special(const Node& node) { return special_signature(node) != nullptr || is_group(node); }

/// Without the columns that `used` names, and those with no name, which number the rows. None if a
/// column is itself named with a dot.
std::vector<std::string> others_among(std::vector<std::string> columns, const Node& used) {
  if (std::count(columns.begin(), columns.end(), ".") > 0) return {};
  std::erase(columns, "");
  for (std::vector<const Node*> waiting{&used}; !waiting.empty();) {
    const Node& node = *waiting.back();
    waiting.pop_back();
    for (const Node& child : node.children) waiting.push_back(&child);
    if (node.kind != Node::Kind::name || std::erase(columns, node.text) > 0) continue;
    std::erase_if(columns, [&](const std::string& own) {
      return text::name_key(own) == text::name_key(node.text);
    });
  }
  return columns;
}

/// Terms in the order in which they first come.
struct ProductSet {
  std::vector<Product> list;
  std::set<Product> seen;
};

class Reader {
 public:
  Reader(Formula& formula, std::vector<std::string> dot)
      : f_(formula), side_(&formula), dot_(std::move(dot)) {}

  void read_response(Node left) {
    if (left.is("|")) {
      for (const Summand& added : summands_of(left.children[1], true))
        read_addition(*added.node, added.added);
      left = Node(left.children[0]);
    }
    if (left.calls("Surv")) return read_survival(left);
    if (left.calls("cbind") && f_.trials) {
      f_.fail(left, "cbind(successes, failures) gives the trials already");
    } else if (left.calls("cbind")) {
      if (left.children.size() != 2) f_.fail(left, "write cbind(successes, failures)");
      f_.failures = checked(left.children[1]);
    }
    f_.response = checked(f_.failures ? left.children[0] : left);
  }

  void read_side(const Node& right, RightSide& side) {
    side_ = &side;
    special_texts_.clear();
    side.fixed = read_sum(right, true);
    if (!side.fixed.intercept && side.fixed.list.empty() && side.groups.empty() &&
        side.components.empty())
      f_.fail(right, "the formula has no terms");
    for (const Node& call : side.components) {  // last, so that they change no product's order
      for (const Node& argument : call.children) variable(argument);
    }
  }

  void read_expression(std::vector<std::string> parameters) {
    f_.fixed.intercept = false;
    for (const Node& datum : f_.mean.emplace(f_.right, std::move(parameters), f_.text).data())
      checked(datum);
  }

 private:
  void read_survival(const Node& call) {
    static const Signature signature{
        {"time", "time2", "event"}, 1, "Surv(time, event), or Surv(start, stop, event)"};
    const Arguments arguments(call, signature, f_.text);
    if (f_.censoring || f_.is_truncated())
      f_.fail(call, "Surv gives the censoring and the entry already");
    const bool has_entry = arguments[1] != nullptr && arguments[2] != nullptr;
    (f_.response = checked(*arguments[has_entry ? 1 : 0])).argument.clear();
    if (has_entry) (f_.least = checked(*arguments[0]))->argument.clear();
    if (const Node* const event = arguments[2] != nullptr ? arguments[2] : arguments[1])
      (f_.censoring = checked(*event))->argument.clear();
    f_.marks_events = true;
  }

  void read_truncation(const Node& call) {
    static const Signature signature{
        {"lb", "ub"}, 0, "y | trunc(lb = 0), or trunc(lb = 0, ub = most)"};
    if (f_.is_truncated()) f_.fail(call, "trunc is given twice");
    const Arguments arguments(call, signature, f_.text);
    if (arguments[0] != nullptr) (f_.least = checked(*arguments[0]))->argument.clear();
    if (arguments[1] != nullptr) (f_.most = checked(*arguments[1]))->argument.clear();
    if (!f_.is_truncated()) f_.fail(call, "give trunc a bound, as in trunc(lb = 0)");
  }

  void read_addition(const Node& call, bool added) {
    if (added && call.calls("trunc")) return read_truncation(call);
    static const std::map<std::string, std::pair<Signature, std::optional<Node> Formula::*>> known{
        {"trials", {{{"x"}, 1, "y | trials(n)"}, &Formula::trials}},
        {"weights", {{{"x"}, 1, "y | weights(w)"}, &Formula::weights}},
        {"cens",
         {{{"x", "y2"}, 1, "y | cens(censored), or cens(censored, upper)"}, &Formula::censoring}},
        {"se", {{{"x", "sigma"}, 1, "y | se(s), or se(s, sigma = TRUE)"}, &Formula::errors}}};
    const auto found = known.find(call.text);
    if (!added || call.kind != Node::Kind::call || found == known.end())
      f_.fail(call,
              "only trials(n), weights(w), cens(c), trunc(lb, ub) and se(s) can follow the "
              "response, as in y | trials(n) + weights(w)");
    const auto& [signature, member] = found->second;
    const Arguments arguments(call, signature, f_.text);
    if (f_.*member) f_.fail(call, call.text + " is given twice");
    (f_.*member = checked(*arguments[0]))->argument.clear();
    if (signature.names.size() < 2 || arguments[1] == nullptr) return;
    if (call.calls("cens")) return (f_.upper = checked(*arguments[1]))->argument.clear();
    const std::optional<double> flag = named_constant(*arguments[1], {});
    if (!flag || *flag > 1) f_.fail(*arguments[1], "write sigma = TRUE or sigma = FALSE");
    f_.errors_add_to_sigma = *flag == 1;
  }

  /// A sum at the top of the formula, or before the bar of a group.
  Sum read_sum(const Node& node, bool top) {
    Sum terms;
    ProductSet found;
    add_to_sum(node, true, top, terms.intercept, found);
    terms.list = std::move(found.list);
    std::stable_sort(terms.list.begin(), terms.list.end(),
                     [](const Product& a, const Product& b) { return a.size() < b.size(); });
    return terms;
  }

  /// As in R, a minus takes terms only from the sum that it stands in. For the intercept the signs
  /// multiply, and `plus` is the product of those outside.
  void add_to_sum(const Node& node, bool plus, bool top, bool& intercept, ProductSet& found) {
    for (const auto& [summand, added, nested] : f_.conventions.summands(node, plus, top)) {
      ProductSet own;
      if (nested) {
        const bool negated = summand->is("-");
        add_to_sum(summand->children[0], added != negated, top, intercept, own);
        if (negated) continue;
      } else if (summand->kind == Node::Kind::number &&
                 (summand->value == 0 || summand->value == 1)) {
        intercept = added == (summand->value == 1);
      } else if (is_special(*summand) && top && added) {
        read_special(*summand);
      } else {
        own = expand(*summand);
      }
      for (const Product& term : own.list)
        added == plus ? add(found, term, *summand) : remove(found, term, *summand);
    }
  }

  /// With its arguments in order, and without their names.
  Node in_order(const Node& call) const {
    const Signature& signature = *special_signature(call);
    const Arguments arguments(call, signature, f_.text);
    if (call.calls("s") && signature.names[1] == "k" && arguments[1] != nullptr &&
        arguments[1]->kind != Node::Kind::number)
      f_.fail(*arguments[1], "k must be a whole number");
    Node ordered{call.kind, call.text, call.place};
    for (std::size_t k = 0; k < signature.names.size(); ++k)
      ordered.children
          .emplace_back(arguments[k] != nullptr ? *arguments[k]
                                                : Node{Node::Kind::number, "", call.place})
          .argument.clear();
    return ordered;
  }

  void read_special(const Node& written) {
    const Node node = is_group(written) ? written : in_order(written);
    if (!special_texts_.insert(node.spelling(true)).second) return;
    if (special_texts_.size() > most_specials)
      f_.fail(node, "a formula has a limit of " + std::to_string(most_specials) +
                        " groups, offsets and components");
    if (is_group(node))
      return read_group(node.children[0], node.children[0].is("|") && !node.calls("diag"));
    if (node.calls("offset")) return side_->offsets.push_back(checked(node.children[0]));
    for (const Node& argument : node.children) checked(argument);
    if (const auto check = find_term(node)->check) check(node, f_, *side_);
    side_->components.push_back(node);
  }

  /// What follows a group's bar, without any gr(...), whose other arguments it gives to the term.
  const Node& read_grouping(const Node& node, GroupTerm& term) const {
    if (!node.calls("gr")) return node;
    static const Signature signature{{"group", "cor", "id", "cov", "precision", "pedigree", "tree"},
                                     1,
                                     "gr(id, cov = A), or with precision =, pedigree = or tree ="};
    const Arguments arguments(node, signature, f_.text);
    if (arguments[1] != nullptr) {
      const std::optional<double> flag = named_constant(*arguments[1], {});
      if (!flag || *flag > 1) f_.fail(*arguments[1], "write cor = TRUE or cor = FALSE");
      term.correlated = term.correlated && *flag == 1;
    }
    if (arguments[2] != nullptr) term.id = arguments[2]->text;
    for (std::size_t k = 3; k < signature.names.size(); ++k) {
      if (arguments[k] == nullptr) continue;
      if (term.relation || arguments[k]->kind != Node::Kind::name)
        f_.fail(*arguments[k], "gr takes the name of one object in data2, as in gr(id, cov = A)");
      (term.relation = *arguments[k])->argument = signature.names[k];
    }
    return *arguments[0];
  }

  void read_group(const Node& bar, bool correlated) {
    const Node& left = bar.children[0];
    if (is_bar(left) && (!correlated || !left.is("|") || !left.children[1].children.empty()))
      f_.fail(
          left,
          "terms whose effects are correlated share a name between single bars, as in (1 | p | g)");
    const Sum varying = read_sum(is_bar(left) ? left.children[0] : left, false);
    if (!varying.intercept && varying.list.empty()) f_.fail(bar, "nothing varies in this group");
    GroupTerm term{varying, {}, correlated, bar.place, is_bar(left) ? left.children[1].text : ""};
    const std::vector<Product> groups = expand(read_grouping(bar.children[1], term)).list;
    if (term.relation && (groups.size() != 1 || groups[0].size() != 1))
      f_.fail(bar.children[1], "related levels are those of one column");
    if (side_->groups.size() + groups.size() > most_specials)
      f_.fail(bar, "a formula has a limit of " + std::to_string(most_specials) + " groups");
    for (const Product& by : groups) {
      for (const std::size_t k : by) {
        const Node& node = f_.variables[k];
        if (type_of_call(node) == Type::several_columns)
          f_.fail(node, node.text + " has no levels to group by");
      }
    }
    for (const Product& by : groups) {
      GroupTerm& own = side_->groups.emplace_back(term);
      own.by = by;
      if (!own.id.empty() && groups.size() > 1) own.id += ' ' + std::to_string(&by - groups.data());
    }
  }

  ProductSet expand(const Node& node) {
    if (is_bar(node)) f_.fail(node, "a group goes in brackets of its own, as in (1 | g)");
    if (is_special(node))
      f_.fail(node, "a group, an offset or a component can only be added, with +");
    if (node.kind == Node::Kind::number)
      f_.fail(node,
              "a number cannot be a term here; 0 + leaves out the intercept, and I(...) does "
              "arithmetic");
    if (node.kind == Node::Kind::brackets) return expand(node.children[0]);
    ProductSet out;
    if (node.kind == Node::Kind::name && node.text == "." && !dot_.empty()) {
      for (const std::string& name : dot_)
        add(out, {variable({Node::Kind::name, name, node.place})}, node);
    } else if (node.kind != Node::Kind::operation ||
               (node.is_logical_operation() && !is_nesting(node))) {
      add(out, {variable(node)}, node);
    } else if (node.is("+") || node.is("-")) {
      bool intercept = true;
      add_to_sum(node, true, false, intercept, out);
      if (!intercept) f_.fail(node, "the intercept can only be left out at the top of a sum");
    } else if (node.is("%%") || node.is("%/%")) {
      f_.fail(node, "arithmetic goes inside I(...)");
    } else if (node.is("^")) {
      out = power(node);
    } else {
      out = product(node);
    }
    return out;
  }

  ProductSet product(const Node& node) {
    if (++chained_ > 100) f_.fail(node, "a product has a limit of 100 factors");
    const ProductSet left = expand(node.children[0]);
    const ProductSet right = expand(node.children[1]);
    --chained_;
    if (left.list.empty() && f_.conventions.empty_product_is_empty()) return {};
    ProductSet out = node.is(":") || node.is("%in%") ? ProductSet() : left;
    if (node.is("%in%")) {
      Product whole;
      for (const Product& term : right.list) whole = both(whole, term);
      cross(left.list, {whole}, out, node);
      return out;
    }
    std::vector<Product> outer = left.list;
    if (node.is("*")) {
      for (const Product& term : right.list) add(out, term, node);
    } else if (node.is("/")) {
      outer = {{}};
      for (const Product& term : left.list) outer[0] = both(outer[0], term);
    }
    cross(outer, right.list, out, node);
    return out;
  }

  ProductSet power(const Node& node) {
    const Node& exponent = node.children[1];
    const ProductSet base = expand(node.children[0]);
    if (base.list.size() < 2 && node.children[0].text != ".")
      f_.fail(node, "^ crosses the terms of a sum; for a power, write I(x^2)");
    if (!(exponent.value >= 1 && exponent.value == std::floor(exponent.value)))
      f_.fail(exponent, "terms can only be crossed a whole number of times");
    ProductSet out = base;
    for (std::size_t k = 1; static_cast<double>(k) < exponent.value && k < base.list.size(); ++k)
      cross(std::vector(out.list), base.list, out, node);
    return out;
  }

  void cross(const std::vector<Product>& left, const std::vector<Product>& right, ProductSet& out,
             const Node& at) {
    for (const Product& a : left) {
      for (const Product& b : right) add(out, both(a, b), at);
    }
  }

  static Product both(const Product& a, const Product& b) {
    Product all;
    std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(all));
    return all;
  }

  void add(ProductSet& set, const Product& term, const Node& at) {
    if (set.seen.insert(term).second) set.list.push_back(term);
    spend(term.size(), set, at);
  }

  void remove(ProductSet& set, const Product& term, const Node& at) {
    if (set.seen.erase(term) > 0) std::erase(set.list, term);
    spend(term.size(), set, at);
  }

  /// Products that repeat their terms stay under the limit, so the work is bounded too.
  void spend(std::size_t work, const ProductSet& set, const Node& at) {
    if (set.list.size() > most_terms || (work_ += work) > 200'000)
      f_.fail(at,
              "this expands to more than the limit of " + std::to_string(most_terms) + " columns");
  }

  std::size_t variable(const Node& node) {
    checked(node);
    const auto [known, added] = positions_.emplace(node.spelling(true), f_.variables.size());
    if (added) f_.variables.push_back(node);
    return known->second;
  }

  /// Arithmetic on columns.
  const Node& checked(const Node& node, int depth = 0) const {
    if (depth > 200) f_.fail(node, "arithmetic has a limit of 200 operations in a row");
    if (node.is("||") || (node.is("|") && depth == 0))
      f_.fail(node, "this operator has no meaning in arithmetic");
    if (node.kind == Node::Kind::call && !node.calls("c")) {
      if (is_special(node)) f_.fail(node, node.text + " cannot be used in arithmetic");
      const Function* const function = find_function(node.text);
      if (function == nullptr) {
        std::vector<std::string> known{"offset"};
        for (const Function& other : functions()) known.emplace_back(other.name);
        for (const TermKind& kind : term_kinds()) known.emplace_back(kind.name);
        const ForeignFunction* const foreign = find_foreign_function(node.text);
        f_.fail(node, "there is no function " + quote(node.text) +
                          (foreign != nullptr ? "; " + std::string(foreign->advice)
                                              : suggestion(node.text, known)));
      }
      const Arguments matched(node, function->signature, f_.text);
    }
    for (const Node& child : node.children) checked(child, depth + 1);
    return node;
  }

  Formula& f_;
  RightSide* side_;
  std::vector<std::string> dot_;  // the columns that it stands for
  std::map<std::string, std::size_t> positions_;
  std::set<std::string> special_texts_;
  std::size_t work_ = 0;
  int chained_ = 0;
};

}  // namespace

std::vector<Summand> summands_of(const Node& sum, bool plus) {
  std::vector<Summand> all;
  const auto take = [&](const Node& node, bool added) {
    all.push_back(
        {&node, added, node.is("-") || (node.kind == Node::Kind::brackets && !is_special(node))});
  };
  // A long sum leans to the left, and is walked without recursion.
  const Node* rest = &sum;
  for (; (rest->is("+") || rest->is("-")) && rest->children.size() == 2;
       rest = rest->children.data())
    take(rest->children[1], plus == rest->is("+"));
  take(*rest, plus);
  std::reverse(all.begin(), all.end());
  return all;
}

Formula::Formula(std::string given, const Conventions& read_by,
                 const std::vector<std::string>& columns, std::size_t number)
    : text(std::move(given)), conventions(read_by), response{} {
  const Statements all(text, columns);
  responses = all.responses.size();
  rescor = all.rescor;
  std::vector<std::string> dot = columns;
  for (const auto& own : all.responses) dot = others_among(std::move(dot), own[0].left);
  const std::vector<Statements::Sides>& own = all.responses.at(number);
  Reader reader(*this, std::move(dot));
  reader.read_response(own[0].left);
  right = own[0].right;
  std::vector<std::string> inside;  // the parameters of a nonlinear formula
  for (const auto& [left, terms] : std::span(own).subspan(1)) {
    if (all.nonlinear && mentions(right, left.text)) inside.push_back(left.text);
  }
  if (all.nonlinear && inside.empty())
    fail(right,
         "a nonlinear formula has parameters with formulas of their own, as in y ~ a * exp(-b * "
         "x); a + b ~ 1");
  inside.empty() ? reader.read_side(right, *this) : reader.read_expression(std::move(inside));
  for (const auto& [left, terms] : std::span(own).subspan(1)) {
    for (const RightSide& earlier : further) {
      if (earlier.parameter && earlier.parameter->text == left.text)
        fail(left, left.text + " has two formulas");
    }
    further.emplace_back().parameter = left;
    reader.read_side(terms, further.back());
  }
}

std::deque<Formula> formulas_of(const std::string& text, const Conventions& conventions,
                                const std::vector<std::string>& columns) {
  std::deque<Formula> all;
  while (all.empty() || all.size() < all[0].responses)
    all.emplace_back(text, conventions, columns, all.size());
  return all;
}

std::vector<const RightSide*> Formula::sides() const {
  std::vector<const RightSide*> all{this};
  for (const RightSide& side : further) all.push_back(&side);
  return all;
}

const GroupTerm* Formula::group_like(const GroupTerm& term) const {
  for (const RightSide* side : sides()) {
    for (const GroupTerm& own : side->groups) {
      if (own.place == term.place && own.by == term.by) return &own;
    }
  }
  return nullptr;
}

bool Formula::has_component_at(std::size_t place) const {
  for (const RightSide* side : sides()) {
    for (const Node& call : side->components) {
      if (call.place == place) return true;
    }
  }
  return false;
}

std::size_t Formula::position_of(const Node& variable) const {
  return std::find_if(
             variables.begin(), variables.end(),
             [&](const Node& own) { return own.spelling(true) == variable.spelling(true); }) -
         variables.begin();
}

Node Formula::trials_of_row() const {
  if (trials) return *trials;
  const Node* bare = &*failures;
  while (bare->kind == Node::Kind::brackets || bare->calls("I")) bare = bare->children.data();
  if (bare->is("-") && bare->children.size() == 2 &&
      bare->children[1].spelling(true) == response.spelling(true))
    return bare->children[0];
  return {Node::Kind::operation, "+", failures->place, {response, *failures}};
}

}  // namespace fmala::formula::detail
