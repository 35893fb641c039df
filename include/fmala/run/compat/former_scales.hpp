#pragma once

#include "fmala/models/hierarchical.hpp"
#include "fmala/models/multilevel/given_effects.hpp"
#include "fmala/run/compat/first_format.hpp"

namespace fmala::detail {

/// Of a regression, under b546194. Its multilevel chain stored the hyperparameters on their natural
/// scale, and its other chain on any scale that it sampled.
[[gnu::cold]] inline FormerScales former_scales(
    std::function<std::optional<MultilevelModel>()> multilevel,
    const std::optional<SampledScale>& sampled) {
  const auto from_multilevel = [multilevel = std::move(multilevel)](Vector& position) {
    const std::optional<MultilevelModel> model = multilevel();
    if (!model) return std::array{not_a_number, not_a_number};
    const Index k = model->hyperparameters();
    MultilevelState state{slice(position, 0, k), slice(position, k, model->unknowns())};
    state.fit = model->likelihood(state.theta, state.x, {});
    Vector free = model->parameters.unconstrain(state.theta);
    std::copy_n(free.data(), k, position.data());
    return std::array{GivenEffects(*model, state).log_density(),
                      model->parameters.constrain_in_place(free)};
  };
  return {sampled ? sampled->from : nullptr, from_multilevel};
}

}  // namespace fmala::detail
