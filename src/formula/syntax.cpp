#include "formula/syntax.hpp"

#include <algorithm>
#include <utility>

namespace fmala::formula::detail {
namespace {

using text::is_digit;

bool continues_character(char c) { return (c & 0xc0) == 0x80; }
bool in_name(char c) {
  return is_digit(c) || c == '_' || c == '.' || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') ||
         (c & 0x80) != 0;
}

class Parser {
 public:
  explicit Parser(const std::string& text) : text_(text) {}

  std::vector<std::pair<Node, Node>> all_sides() {
    std::vector<std::pair<Node, Node>> all;
    do {
      all.push_back(sides());
    } while (take(";") && !at_end());
    return all;
  }

 private:
  std::pair<Node, Node> sides() {
    if (skip_spaces(); next_is("~")) fail("the response is missing before the ~");
    Node left = binary(0);
    const bool is_setting = left.kind == Node::Kind::name && left.place > 0 && take("=");
    if (!is_setting && !take("~"))
      fail(at_end() ? "a formula is written response ~ terms" : "expected ~ here");
    Node right = binary(0);
    if (is_setting) right.argument = left.text;
    if (next_is(")")) fail("this bracket was never opened");
    if (next_is("~"))
      fail("a formula for another parameter follows a semicolon, as in y ~ x; sigma ~ z");
    if (!at_end() && !next_is(";"))
      fail("expected + or another operator here; put a name with spaces or signs in `backticks`");
    return {std::move(left), std::move(right)};
  }

  /// Operators from the loosest to the tightest. Within a level, each comes before its own prefix.
  static inline const std::vector<std::vector<std::string_view>> levels{
      {"||", "|"},           {"&"}, {"<=", ">=", "==", "!=", "<", ">"}, {"+", "-"}, {"*", "/"},
      {"%in%", "%%", "%/%"}, {":"}};
  static constexpr int most_operators = 10'000;  // each may deepen the tree, and so the stack
  static constexpr std::size_t comparisons = 2;  // the level that ! binds just more loosely than

  /// The length of the next operator, if it is of this level; otherwise 0.
  std::size_t next_operator(std::size_t level) const {
    for (const std::string_view sign : levels[level]) {
      if (next_is(sign)) return sign.size();
    }
    return 0;
  }

  Node binary(std::size_t level) {
    if (level == levels.size()) return unary();
    if (level == comparisons && next_is("!")) {
      descend();
      Node negation = operation(1);
      negation.children.push_back(binary(level));
      --depth_;
      return negation;
    }
    Node left = binary(level + 1);
    while (const std::size_t length = next_operator(level)) {
      if (++joined_ > most_operators)
        fail("the formula has more than the limit of " + std::to_string(most_operators) +
             " operators");
      Node joined = operation(length);
      joined.children.push_back(std::move(left));
      joined.children.push_back(binary(level + 1));
      left = std::move(joined);
    }
    return left;
  }

  void descend() {
    if (++depth_ > deepest_nesting + 1)
      fail("the formula is nested more than " + std::to_string(deepest_nesting) + " deep");
  }

  Node unary() {
    descend();
    Node node = next_is("-") ? operation(1) : atom();
    if (node.is("-")) {
      node.children.push_back(unary());
    } else if (next_is("^") || next_is("**")) {  // Python's spelling, which R takes too
      Node power = token(Node::Kind::operation, "^", at_ + (next_is("^") ? 1 : 2));
      power.children.push_back(std::move(node));
      power.children.push_back(unary());
      node = std::move(power);
    }
    --depth_;
    return node;
  }

  Node atom() {
    const std::size_t start = at_;
    if (take("(")) return enclosed({Node::Kind::brackets, "(", start}, start);
    if (next_is("`")) {
      const std::size_t end = text_.find('`', start + 1);
      if (end == std::string::npos) fail("this backtick is never closed");
      if (end == start + 1) fail("there is no name between these backticks");
      Node name = token(Node::Kind::name, text_.substr(start + 1, end - start - 1), end + 1);
      name.backticked = true;
      return name;
    }
    if (next_is("\"") || next_is("'")) {
      const std::size_t end = text_.find(text_[start], start + 1);
      if (end == std::string::npos) fail("this quote is never closed");
      return token(Node::Kind::text, text_.substr(start + 1, end - start - 1), end + 1);
    }
    if (next_is("!")) return binary(comparisons);
    if (at_end()) fail("the formula ends where a term should be");
    if (!in_name(text_[at_])) fail("expected a column, a number or a bracket here");
    std::size_t end =
        std::find_if_not(text_.begin() + static_cast<std::ptrdiff_t>(start), text_.end(), in_name) -
        text_.begin();
    if (is_digit(text_[start]) || (text_[start] == '.' && is_digit(text_[start + 1]))) {
      std::string_view rest = std::string_view(text_).substr(start);
      const std::optional<double> value = text::take_decimal(rest);
      if (!value || text_.size() - rest.size() < end)
        fail("this is not a number; put a name that starts with a digit in `backticks`");
      end = text_.size() - rest.size();
      Node number = token(Node::Kind::number, text_.substr(start, end - start), end);
      number.value = *value;
      return number;
    }
    Node name = token(Node::Kind::name, text_.substr(start, end - start), end);
    const std::size_t bracket = at_;
    if (!take("(")) return name;
    name.kind = Node::Kind::call;
    return enclosed(std::move(name), bracket);
  }

  Node enclosed(Node node, std::size_t opening) {
    do {
      Node child = binary(0);
      if (node.kind == Node::Kind::call && child.kind == Node::Kind::name && take("=")) {
        const std::string name = child.text;
        child = binary(0);
        child.argument = name;
      }
      node.children.push_back(std::move(child));
    } while (node.kind == Node::Kind::call && take(","));
    if (at_end()) fail_at(text_, opening, "this bracket is never closed");
    if (!take(")")) fail(next_is("=") ? "to compare, write ==" : "expected an operator or ) here");
    return node;
  }

  Node operation(std::size_t length) {
    return token(Node::Kind::operation, text_.substr(at_, length), at_ + length);
  }

  Node token(Node::Kind kind, std::string text, std::size_t end) {
    Node node{kind, std::move(text), at_};
    at_ = end;
    skip_spaces();
    return node;
  }

  bool take(std::string_view sign) {
    if (!next_is(sign)) return false;
    operation(sign.size());
    return true;
  }

  void skip_spaces() { at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size()); }
  bool next_is(std::string_view sign) const {
    return std::string_view(text_).substr(at_).starts_with(sign);
  }
  bool at_end() const { return at_ == text_.size(); }
  [[noreturn]] void fail(const std::string& message) const { fail_at(text_, at_, message); }

  const std::string& text_;
  std::size_t at_ = 0;
  int depth_ = 0, joined_ = 0;
};

}  // namespace

bool Node::is_logical_operation() const {
  return kind == Kind::operation &&
         (text == "%in%" || text.find_first_of("<>=&|!") != std::string::npos);
}

std::string Node::spelling(bool exact) const {
  if (kind == Kind::name && exact) return '`' + text + '`';
  if (kind == Kind::text) return '"' + text + '"';
  if (children.empty()) return text;
  if (kind == Kind::operation && children.size() == 1) return text + children[0].spelling(exact);
  if (kind == Kind::operation)
    return children[0].spelling(exact) + text + children[1].spelling(exact);
  std::string all = kind == Kind::call ? text : "";
  for (const Node& child : children)
    all += (&child == children.data() ? '(' : ',') +
           (child.argument.empty() ? "" : child.argument + '=') + child.spelling(exact);
  return all + ')';
}

std::string with_caret(const std::string& formula, std::size_t place, const std::string& message) {
  std::size_t first = formula.size() <= 160 || place < 80 ? 0 : place - 80;
  std::size_t end = std::min(first + 160, formula.size());
  while (first > 0 && continues_character(formula[first])) --first;
  while (end < formula.size() && continues_character(formula[end])) ++end;
  std::string shown = (first > 0 ? "... " : "") + formula.substr(first, place - first);
  const auto column = static_cast<std::size_t>(
      std::ssize(shown) - std::count_if(shown.begin(), shown.end(), continues_character));
  shown += formula.substr(place, end - place) + (end < formula.size() ? " ..." : "");
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return message + "\n  " + shown + "\n  " + std::string(column, ' ') + '^';
}

Children::Children() = default;
Children::Children(std::initializer_list<Node> nodes) : vector(nodes) {}
Children::Children(std::vector<Node> nodes) : vector(std::move(nodes)) {}
Children::Children(Children&& other) noexcept = default;
Children& Children::operator=(const Children& other) { return *this = Children(other); }
Children& Children::operator=(Children&& other) noexcept = default;
Children::~Children() = default;

Children::Children(const Children& other) : vector() {
  Children* to = this;
  for (const Children* from = &other; !from->empty(); from = &from->front().children) {
    const Node& first = from->front();
    to->push_back(
        {first.kind, first.text, first.place, {}, first.value, first.argument, first.backticked});
    to->insert(to->end(), from->begin() + 1, from->end());
    to = &to->front().children;
  }
}

std::vector<std::pair<Node, Node>> parse_sides(const std::string& formula) {
  if (formula.size() > longest_formula)
    fail_at(
        formula, longest_formula,
        "the formula is longer than the limit of " + std::to_string(longest_formula) + " bytes");
  return Parser(formula).all_sides();
}

}  // namespace fmala::formula::detail
