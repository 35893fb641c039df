#include "formula/terms.hpp"

#include "formula/formula.hpp"

namespace fmala::formula::detail {

const std::vector<TermKind>& term_kinds() {
  static const std::vector<TermKind> all{
      rw1_kind(),    rw2_kind(),  ar1_kind(),   seasonal_kind(), bym2_kind(),      matern_kind(),
      smooth_kind(), spde_kind(), unstr_kind(), cosy_kind(),     monotonic_kind(), tensor_kind()};
  return all;
}

void check_only_field(const Node& call, const Formula& formula, const RightSide& so_far) {
  for (const Node& earlier : so_far.components) {
    if (earlier.text == call.text) formula.fail(call, "a formula can have only one " + call.text);
  }
}

const TermKind* find_term(const Node& node) {
  static const TermKind isotropic = isotropic_kind();
  const auto is_variable = [](const Node& own) {
    return own.argument.empty() && own.kind != Node::Kind::number;
  };
  // Once a curve's arguments are in order, its second is a number.
  if (node.calls("s") && node.children.size() > 1 && is_variable(node.children[0]) &&
      is_variable(node.children[1]))
    return &isotropic;
  for (const TermKind& kind : term_kinds()) {
    if (node.calls(kind.name)) return &kind;
  }
  return nullptr;
}

}  // namespace fmala::formula::detail
