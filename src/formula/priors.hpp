#pragma once

#include <fmala/latent/model.hpp>

namespace fmala::formula::detail {

/// From NAME ~ PRIOR or NAME = PRIOR, as in "sd_g ~ normal(0, 1)". The names beta, sd and cor stand
/// for all that begin so.
void set_prior(latent::Model& model, std::string_view statement);

}  // namespace fmala::formula::detail
