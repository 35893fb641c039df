#pragma once

#include "fmala/models/multilevel/given_effects.hpp"
#include "fmala/run/compat/first_format.hpp"

namespace fmala::detail {

/// The multilevel chain of b546194 stored its hyperparameters on their natural scale.
[[gnu::cold]] inline auto from_multilevel_scale(std::shared_ptr<const MultilevelModel> model) {
  return [model = std::move(model)](Vector& position) {
    const Index k = model->hyperparameters();
    MultilevelState state{slice(position, 0, k), slice(position, k, model->unknowns())};
    state.fit = model->likelihood(state.theta, state.x, {});
    Vector free = model->parameters.unconstrain(state.theta);
    std::copy_n(free.data(), k, position.data());
    return std::array{GivenEffects(*model, state).log_density(),
                      model->parameters.constrain_in_place(free)};
  };
}

}  // namespace fmala::detail
