#pragma once

#include <fmala/formula.hpp>

#include "formula/design.hpp"

namespace fmala::formula::detail {

/// One response of a model.
struct Submodel {
  const Frame& frame;
  const Formula& formula;
  const Design& design;
  latent::Model model;  ///< the whole, as seen from it
  Index number;

  const fmala::detail::Likelihood& family() const { return model.observations().family(); }
};

/// What a Model holds.
struct Fitted {
  Fitted(Specification given, Frame data, const Conventions& read_by, const Monitor& monitor);
  Fitted(const Fitted&) = delete;
  Fitted& operator=(const Fitted&) = delete;

  /// By its name, which a model of one response does not need.
  const Submodel& response(const std::string& name) const;

  /// The fitted rows' numbers in the frame, from 1.
  const fmala::detail::RowList& row_numbers() const { return designs[0].row_numbers; }

  Specification specification;
  Frame frame;
  const Conventions& conventions;
  Remarks remarks;
  std::deque<Formula> formulas;
  std::deque<Design> designs;
  latent::Model model;
  std::vector<Submodel> responses;
};

}  // namespace fmala::formula::detail
