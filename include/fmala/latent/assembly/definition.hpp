#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/group_prior.hpp"
#include "fmala/latent/components/coefficients.hpp"

namespace fmala::detail {

/// A model as it was given, from which it can be assembled again.
struct [[FMALA_WIDTH_TAG]] Definition {
  Likelihood family;
  std::vector<latent::Component> components;
  std::vector<latent::Predictor> further;

  [[gnu::cold]] std::shared_ptr<const Assembly> assemble(const Defaults& defaults,
                                                         bool dense_coefficients) const {
    Likelihood own = family;
    if (own.is_categorical() && !further.empty())
      fail({"fmala::latent: every category has the same components, so ", further[0].parameter,
            " cannot have a predictor of its own"});
    std::vector<std::string> names;
    for (const latent::Predictor& predictor : further) names.push_back(predictor.parameter);
    for (Index k = 1; k < count(own.predictable) && own.is_categorical(); ++k)
      names.push_back(own.predictable[k].name);
    std::vector<Part> parts = parts_of(components, own, /*of_eta=*/true, defaults);
    predict_parameters(own, names);
    for (Index j = 1; j < own.predictors(); ++j) {
      const auto given =
          std::find(names.begin(), names.end(), own.of_predictor(j).name) - names.begin();
      for (Part& part : parts_of(further.empty() ? components : further[given].components, own,
                                 /*of_eta=*/false, defaults)) {
        part.predictor = j;
        parts.push_back(std::move(part));
      }
    }
    for (Part& part : parts) {
      const Predictable& parameter = own.of_predictor(part.predictor);
      if (!parameter.prefix.empty()) part.prefix_names(parameter.prefix);
      if (part.offset.size() > 0 && count(own.categories) > 2 && own.is_categorical())
        fail(
            {"fmala::latent: an offset would favour every category over the first, so the family "
             "categorical takes none; make it a predictor"});
    }
    join_shared_groups(parts);
    Stack stack(std::move(parts), count(own.hyperparameters));
    return std::make_shared<const Assembly>(std::move(own), std::move(stack), defaults,
                                            dense_coefficients);
  }

 private:
  /// With any intercept first. The offsets of eta change the family's scale.
  [[gnu::cold]] static std::vector<Part> parts_of(const std::vector<latent::Component>& components,
                                                  Likelihood& family, bool of_eta,
                                                  const Defaults& defaults) {
    using Role = latent::Component::Role;
    const auto intercepts = std::count_if(components.begin(), components.end(), [](const auto& c) {
      return c.role() == Role::intercept;
    });
    if (intercepts > 1) fail({"fmala::latent: the model has two intercepts; remove one"});
    Setting setting{family.y.size(),
                    family.observed,
                    family.y,
                    1,
                    intercepts > 0 || family.is_ordinal(),
                    defaults.centres_far_slopes,
                    defaults.long_walks_on_knots};
    Vector offset = filled(setting.rows);
    for (const latent::Component& c : components) {
      if (c.role() == Role::offset) add_scaled(offset, 1, c.build(setting).offset);
    }
    if (of_eta && defaults.scale_allows_for_offset) allow_for_offset(family, offset);
    if (of_eta) setting.scale = family.mu().scale;
    std::vector<Part> parts;
    if (setting.has_intercept) parts.push_back(latent::intercept().build(setting));
    for (Index k = 0; k < count(components); ++k) {
      if (components[k].role() == Role::intercept) {
        parts[0].component = k;
        continue;
      }
      const Index first = count(parts);
      std::vector<Part> companions =
          std::move(parts.emplace_back(components[k].build(setting)).companions);
      std::move(companions.begin(), companions.end(), std::back_inserter(parts));
      for (Part& part : std::span(parts).subspan(first)) part.component = k;
    }
    for (Part& part : parts) part.scale = setting.scale;
    return parts;
  }
};

}  // namespace fmala::detail
