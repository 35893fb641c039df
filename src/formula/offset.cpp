#include "formula/offset.hpp"

namespace fmala::formula::detail {

bool is_log_of_exposure(const Node& offset, const FamilyKind& family) {
  return offset.calls("log") && offset.children.size() == 1 &&
         family.support == FamilyKind::Support::counts && family.link == latent::Link::log;
}

std::vector<double> offset_of(const Variables& variables, const RightSide& side,
                              const FamilyKind& family) {
  std::vector<double> total(variables.rows());
  for (const Node& offset : side.offsets) {
    const bool exposure = !side.parameter && is_log_of_exposure(offset, family);
    const std::vector<double> values = variables.numbers(exposure ? offset.children[0] : offset);
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (exposure && values[row] < 0)
        variables.reject(offset.children[0], row, "is negative, and an exposure cannot be");
      total[row] += exposure ? std::log(values[row]) : values[row];
    }
  }
  return total;
}

}  // namespace fmala::formula::detail
