#pragma once

#include "fmala/latent/component.hpp"

namespace fmala::latent {

/// It is reported at predictors of 0. A prior of its own is on its value at the predictors' means.
inline Component intercept() {
  const auto recipe = [](const detail::Setting& /*setting*/) {
    detail::Part part("", 1);
    part.coefficients = {{"intercept", 1, 1, 0}};
    part.is_intercept = true;
    part.report_unknowns();
    part.loadings = {{}};
    return part;
  };
  return Component(recipe, Component::Role::intercept);
}

/// beta_<name> times x.
inline Component linear(const std::string& name, Column x) {
  return Component([name, x = std::move(x.values)](const detail::Setting& setting) {
    const detail::Spread spread = setting.spread_of(x, name, !setting.has_intercept);
    // A column that is mostly zero is near enough to centred, and stays sparse.
    const bool dense = 2 * std::count(x.data(), x.data() + x.size(), 0.0) < x.size();
    const double removed = setting.has_intercept && dense ? spread.mean : 0;
    detail::Part part("", 1);
    part.coefficients = {{"beta_" + name, spread.mean, spread.sd, removed}};
    part.report_unknowns();
    part.loadings = {{.weights = x}};
    for (Index i = 0; i < x.size(); ++i) part.loadings[0].weights[i] = (x[i] - removed) / spread.sd;
    return part;
  });
}

/// beta_<name>_<level> for each level but the first; for all, in a model with no intercept.
inline Component factor(const std::string& name, Labels labels) {
  return Component([name, labels = std::move(labels)](const detail::Setting& setting) {
    setting.require_rows(detail::count(labels.index), "the factor '" + name + "'");
    const Index levels = detail::count(labels.levels);
    const Index first = setting.has_intercept ? 1 : 0;
    const auto n = static_cast<double>(setting.observed.size());
    std::vector<double> uses(levels);
    for (const Index i : setting.observed) uses[labels.index[i]] += 1;
    detail::Part part("", levels - first);
    for (Index k = 0; k < levels; ++k) {
      if (uses[k] == 0 || uses[k] == n) {
        detail::fail({"fmala::latent: the factor '", name, "' is '", labels.levels[k], "' in ",
                      uses[k] == 0 ? "none" : "all", " of the rows with a response; remove ",
                      uses[k] == 0 ? "that level" : "it"});
      }
      part.effects.add();
      if (k < first) continue;
      const double sd = std::sqrt(uses[k] * (1 - uses[k] / n) / (n - 1));
      part.coefficients.push_back({"beta_" + name + '_' + labels.levels[k], uses[k] / n, sd, 0});
      part.effects.extend({k - first, 1 / sd});
    }
    part.loadings = {{labels.index}};
    return part;
  });
}

/// A known part of the predictor, such as the log of an exposure. The reported eta leaves it out.
inline Component offset(Column values) {
  const auto recipe = [values = std::move(values.values)](const detail::Setting& setting) {
    setting.require_finite(values, "the offset");
    detail::Part part("an offset", 0);
    part.offset = values;
    return part;
  };
  return Component(recipe, Component::Role::offset);
}

}  // namespace fmala::latent
