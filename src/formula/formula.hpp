#pragma once

#include <deque>
#include "formula/conventions.hpp"
#include "formula/expression.hpp"

// What a formula means, by the rules of R and lme4. Of the table it knows at most the names.
namespace fmala::formula::detail {

inline constexpr std::size_t most_columns = 500;
inline constexpr std::size_t most_terms =
    5000;  // and columns under the horseshoe, which has no Hessian
inline constexpr std::size_t most_varying = 8;  // correlated columns in one group

/// A product of variables, by their ascending positions in Formula::variables.
using Product = std::vector<std::size_t>;

struct Sum {
  bool intercept = true;
  std::vector<Product> list{};  ///< main effects first
};

/// (varying | by)
struct GroupTerm {
  Sum varying;
  Product by;
  bool correlated;
  std::size_t place;
  std::string id{};                ///< the p of (1 | p | g)
  std::optional<Node> relation{};  ///< the A of gr(g, cov = A), with cov as its `argument`
};

struct Summand {
  const Node* node;
  bool added;
  bool nested;  ///< a sum of its own: in brackets, or after a lone minus
};

/// `plus` is the product of the signs outside the sum.
std::vector<Summand> summands_of(const Node& sum, bool plus);

/// The terms of one linear predictor.
struct RightSide {
  std::optional<Node> parameter;  ///< of the family; nothing for eta
  Sum fixed;
  std::vector<GroupTerm> groups;
  std::vector<Node> offsets;
  /// Calls such as rw1(t), with all their arguments in order. One that was not given is `omitted`.
  std::vector<Node> components;
};

inline bool is_omitted(const Node& argument) {
  return argument.kind == Node::Kind::number && argument.text.empty();
}

struct Formula : RightSide {
  /// That of one response, by its `number`. A dot stands for the table's `columns` that no left
  /// side uses.
  Formula(std::string given, const Conventions& read_by, const std::vector<std::string>& columns,
          std::size_t number = 0);

  [[noreturn]] void fail(const Node& at, const std::string& message) const {
    fail_at(text, at.place, message);
  }

  /// Where there are `trials` or `failures`. Under cbind(y, n - y) it is n, which a row has even if
  /// its y is missing.
  Node trials_of_row() const;

  bool is_truncated() const { return least || most; }

  /// eta's, and then the further ones.
  std::vector<const RightSide*> sides() const;
  /// Where this is a copy from which some terms were taken, what is left of one; or null.
  const GroupTerm* group_like(const GroupTerm& term) const;
  bool has_component_at(std::size_t place) const;

  /// Its place among the variables.
  std::size_t position_of(const Node& variable) const;

  std::string text;
  const Conventions& conventions;
  Node response, right{};
  std::optional<Expression> mean;  ///< of a nonlinear formula, whose eta then has no terms
  std::optional<Node> trials, failures;
  std::optional<Node> censoring, upper, weights, errors;
  std::optional<Node> least, most;  ///< of a truncated response
  bool errors_add_to_sigma = false;
  bool marks_events = false;    ///< `censoring` is Surv's
  std::vector<Node> variables;  ///< columns, and functions of them
  std::vector<RightSide> further;
  std::size_t responses = 1;  ///< in the whole text
  std::optional<bool> rescor;
};

/// One for each response.
std::deque<Formula> formulas_of(const std::string& text, const Conventions& conventions,
                                const std::vector<std::string>& columns);

}  // namespace fmala::formula::detail
