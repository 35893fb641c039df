#pragma once

#include "fmala/latent/component.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::latent {

/// One of a model's several responses, with what a model of it alone would be given. Its values'
/// names begin with <name>_.
struct Response {
  std::string name;
  Family family;
  std::vector<Component> components;
  std::vector<Predictor> further{};
};

/// Between the responses of one row. Only Gaussian ones can be correlated, by rescor_<one>_<other>.
enum class Residuals { independent, correlated };

}  // namespace fmala::latent
