#pragma once

#include <fmala/formula/error.hpp>

#include "text/number.hpp"

// The text of a formula as a tree, with R's precedence.
namespace fmala::formula::detail {

using text::quote;
using text::spell;
using text::suggestion;

inline constexpr std::size_t longest_formula = 100'000;  // bytes
inline constexpr int deepest_nesting = 32;

struct Node;

/// A sum of thousands of terms is as deep along its first children, so a copy loops over those.
struct Children : std::vector<Node> {
  Children();
  Children(std::initializer_list<Node> nodes);
  Children(std::vector<Node> nodes);
  Children(const Children& other);
  Children(Children&& other) noexcept;
  Children& operator=(const Children& other);
  Children& operator=(Children&& other) noexcept;
  ~Children();
};

struct Node {
  enum class Kind { name, number, text, call, operation, brackets };

  Kind kind;
  std::string text;   ///< of the name, number, quoted text, function or operator
  std::size_t place;  ///< of that in the formula, in bytes
  Children children{};
  double value = 0;
  std::string argument{};  ///< its name, if it is an argument that was given by name
  bool backticked = false;

  bool is(std::string_view operation) const { return kind == Kind::operation && text == operation; }
  bool calls(std::string_view function) const { return kind == Kind::call && text == function; }

  /// Whether it compares, or joins comparisons.
  bool is_logical_operation() const;

  /// Without spaces; with backticks only if `exact`.
  std::string spelling(bool exact = false) const;
};

/// The message, and then the formula with a caret under byte `place`.
std::string with_caret(const std::string& formula, std::size_t place, const std::string& message);

[[noreturn]] inline void fail_at(const std::string& formula, std::size_t place,
                                 const std::string& message) {
  throw Error(Error::Kind::formula, with_caret(formula, place, message));
}

/// The two sides of each ~. Semicolons part them. In a setting such as nl = TRUE, the value has
/// the name as its `argument`.
std::vector<std::pair<Node, Node>> parse_sides(const std::string& formula);

}  // namespace fmala::formula::detail
