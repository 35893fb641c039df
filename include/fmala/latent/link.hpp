#pragma once

namespace fmala::latent {

/// The function of a mean, or of another parameter, that its linear predictor equals.
enum class Link { identity, log, inverse, inverse_square, sqrt, logit, probit, cloglog, cauchit };

}  // namespace fmala::latent
