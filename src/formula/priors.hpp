#pragma once

#include <fmala/latent/model.hpp>

namespace fmala::formula::detail {

/// From NAME ~ PRIOR or NAME = PRIOR, as in "sd_g ~ normal(0, 1)". The names beta, sd and cor stand
/// for all that begin so.
void set_prior(latent::Model& model, std::string_view statement);

/// Those two parts.
std::pair<std::string, std::string_view> parts_of_prior(std::string_view statement);
latent::Prior prior_of(std::string_view call);
/// The k of horseshoe(k), which is no prior of one parameter, and is given before a model is
/// assembled.
std::optional<double> horseshoe_in(std::string_view call);

/// The error lists the coefficients that lack one.
void require_nonlinear_priors(const latent::Model& model);

}  // namespace fmala::formula::detail
