#pragma once

#include <fmala/latent/model.hpp>

namespace fmala::formula::detail {

/// Where one component's values begin among those that a model reports; -1 if it has none.
struct Place {
  Index parameter = -1;  ///< its coefficient, or its first hyperparameter
  Index effect = -1;
  /// Of a group whose effects are correlated with other terms': the place of the first sd of them
  /// all, and their number.
  struct Shared {
    Index first_sd, columns;
  };
  std::optional<Shared> shared{};
};

/// Of each of the `components` of one predictor. Number 0 is eta.
inline std::vector<Place> places_in(const latent::Model& model, Index predictor, Index components) {
  const fmala::detail::Stack& stack = model.stack();
  const Index first_hyperparameter = model.parameter_count() - stack.hyperparameters;
  const Index hidden = model.observations().family().is_ordinal() ? 1 : 0;  // in the thresholds
  std::vector<Place> places(components);
  Index effect = model.parameter_count();
  for (const fmala::detail::Stack::Placed& part : stack.parts) {
    for (const auto& [own, component, column] : part.sharers) {
      const Index first_sd = first_hyperparameter + part.first_hyperparameter;
      if (own == predictor)
        places[component] = {first_sd + column,
                             effect + column * std::ssize(part.arrays[0].labels),
                             {{first_sd, std::ssize(part.arrays)}}};
    }
    if (part.predictor == predictor && part.component >= 0) {
      Place& own = places[part.component];
      if (!part.coefficients.empty()) own.parameter = part.first_unknown - hidden;
      if (own.parameter < 0 && !part.hyperparameters.empty())
        own.parameter = first_hyperparameter + part.first_hyperparameter;
      if (own.effect < 0 && !part.arrays.empty()) own.effect = effect;
    }
    effect += part.arrays.empty() ? 0 : part.effects.size();
  }
  return places;
}

}  // namespace fmala::formula::detail
