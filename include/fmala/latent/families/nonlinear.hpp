#pragma once

#include "fmala/latent/family.hpp"

namespace fmala::latent {

/// A parameter of a nonlinear eta. The Model gives it a Predictor, whose default priors have this
/// centre and scale.
struct MeanParameter {
  std::string name;
  double centre, scale;
};

}  // namespace fmala::latent

namespace fmala::detail {

[[gnu::cold]] inline Likelihood with_mean_function(
    Likelihood own, const std::vector<latent::MeanParameter>& parameters, MeanFunction mean) {
  constexpr Index most_parameters = 12;  // each pair has a design of its own
  if (!own.categories.empty() || own.of_hazards || own.mean_function || own.range == Range::unknown)
    fail({"fmala::latent: the family ", own.name, own.mean_function ? " has a" : " cannot have a",
          " nonlinear eta"});
  if (parameters.empty() || count(parameters) > most_parameters)
    fail({"fmala::latent: a nonlinear eta has ", parameters.size(),
          " parameters, and takes from 1 to ", most_parameters});
  for (const auto& [name, centre, scale] : parameters) {
    for (const Predictable& other : own.predictable) {
      if (other.name == name)
        fail({"fmala::latent: the family ", own.name, " has a parameter ", name,
              " already; choose another name"});
    }
    if (!(std::isfinite(centre) && scale > 0 && scale < infinity))
      fail({"fmala::latent: the parameter ", name, " needs a finite centre and a positive scale"});
    own.predictable.push_back({name, Link::identity, -1, centre, scale});
  }
  own.mean_function = std::move(mean);
  own.quadratic = false;
  return own;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// The same family, with eta the sum of its own components, if any, and of `function`. That is a
/// generic lambda, as in `sum_of_terms`, of each MeanParameter and then each RowData.
template <class Function, class... Inputs>
Family nonlinear(const Family& family, Function function, const Inputs&... inputs) {
  constexpr int n = (0 + ... + int{std::is_same_v<Inputs, MeanParameter>});
  constexpr int d = (0 + ... + int{std::is_same_v<Inputs, RowData>});
  static_assert(n > 0 && n + d == sizeof...(Inputs) && d <= detail::most_row_data,
                "after the function, give each MeanParameter and then up to nine RowData");
  std::vector<MeanParameter> parameters;
  detail::MeanFunction mean{
      n, {}, [function](auto at, auto data, Index size, detail::TileRow* out) {
        detail::Rows rows{at, 0, {}, (size + 7) / 8 * 8, /*curved=*/false, out};
        for (int j = 0; j < d; ++j) rows.data.at(j) = data[j].values.data();
        detail::differentiate_rows<n, d, 1>(function, rows);
      }};
  const auto add = [&]<class Kind>(const Kind& given) {
    if constexpr (std::is_same_v<Kind, MeanParameter>) {
      parameters.push_back(given);
    } else {
      family.likelihood().require_of(
          "'" + given.name + "'", given.values.values, [](double /*value*/) { return true; },
          "finite");
      mean.data.push_back(given.values.values);
    }
  };
  (add(inputs), ...);
  return detail::with_mean_function(family.likelihood(), parameters, std::move(mean));
}

}  // namespace fmala::latent
