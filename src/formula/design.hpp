#pragma once

#include "formula/terms/coefficients.hpp"

namespace fmala::formula::detail {

/// A formula applied to the frame that is fitted: its response and its terms.
struct Design {
  Design(const Variables& variables, const FamilyKind& kind, const std::optional<Frame>& graph,
         Remarks& remarks);

  latent::Model model(const Conventions& conventions) const;

  const FamilyKind& family;
  std::vector<Index> row_numbers;  ///< in the frame, from 1
  Response response;
  std::vector<double> offset;                ///< empty if there is none
  std::vector<std::unique_ptr<Term>> terms;  ///< in the order of the model's parameters
  Coefficients* coefficients;                ///< the first of them
  Learned learned;
};

}  // namespace fmala::formula::detail
