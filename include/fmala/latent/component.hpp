#pragma once

#include "fmala/latent/assembly/part.hpp"

namespace fmala::latent {

/// One term of the linear predictor, from one of the functions in components/. It holds a copy of
/// its data, which are checked when it joins a Model.
class Component {
 public:
  using Recipe = std::function<detail::Part(const detail::Setting&)>;
  enum class Role { effects, intercept, offset };

  /// For the library's use.
  explicit Component(Recipe recipe, Role role = Role::effects)
      : recipe_(std::move(recipe)), role_(role) {}

  /// The same, with these in the brackets of its effects' names: dates, say, or the names of areas.
  [[nodiscard]] Component labelled(std::vector<std::string> labels) const {
    const auto relabel = [recipe = recipe_,
                          labels = std::move(labels)](const detail::Setting& setting) {
      detail::Part part = recipe(setting);
      for (detail::Part::Array& array : part.arrays) {
        if (array.labels.size() != labels.size())
          detail::fail({"fmala::latent: ", array.name, " has ", array.labels.size(),
                        " effects, but was given ", labels.size(), " labels"});
        array.labels = labels;
      }
      return part;
    };
    return Component(relabel, role_);
  }

  /// For the library's use.
  detail::Part build(const detail::Setting& setting) const { return recipe_(setting); }
  Role role() const { return role_; }

 private:
  Recipe recipe_;
  Role role_;
};

/// A linear predictor for another of the family's parameters: for the logit of zi or hu, or for the
/// log of sigma, overdispersion, shape or phi. Its names begin with the parameter's.
struct Predictor {
  std::string parameter;
  std::vector<Component> components;
};

}  // namespace fmala::latent
