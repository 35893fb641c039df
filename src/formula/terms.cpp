#include "formula/terms.hpp"

namespace fmala::formula::detail {

const std::vector<TermKind>& term_kinds() {
  static const std::vector<TermKind> all{rw1_kind(),      rw2_kind(),  ar1_kind(),
                                         seasonal_kind(), bym2_kind(), matern_kind()};
  return all;
}

const TermKind* find_term(const Node& node) {
  for (const TermKind& kind : term_kinds()) {
    if (node.calls(kind.name)) return &kind;
  }
  return nullptr;
}

}  // namespace fmala::formula::detail
