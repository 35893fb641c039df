#pragma once

#include "fmala/latent/assembly/coefficients.hpp"

namespace fmala::detail {

/// The choices in the default priors and the unknowns that have differed between releases.
struct Defaults {
  /// Priors for the coefficients that take the place of the joint one.
  Coefficients::OwnPriors (*coefficient_priors)(const Coefficients::Columns&) = nullptr;
  bool scale_allows_for_offset = true;
  bool centres_far_slopes = true;
  bool long_walks_on_knots = true;

  bool operator==(const Defaults&) const = default;
};

}  // namespace fmala::detail
