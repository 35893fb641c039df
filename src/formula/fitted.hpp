#pragma once

#include <fmala/formula.hpp>

#include "formula/design.hpp"

namespace fmala::formula::detail {

/// What a Model holds.
struct Fitted {
  Fitted(Specification given, Frame data, const Conventions& conventions, const Monitor& monitor);

  Specification specification;
  Frame frame;
  Formula formula;
  Remarks remarks;
  Design design;
  latent::Model model;
};

}  // namespace fmala::formula::detail
