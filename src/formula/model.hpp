#pragma once

#include <fmala/latent.hpp>

#include "formula/design.hpp"

// From a design to the library's model.
namespace fmala::formula::detail {

inline latent::Component component_of(const TimeSeries& series) {
  const auto& [kind, name, times, period, time] = series;
  if (kind == "seasonal") return latent::seasonal(name, times.index, period);
  return (kind == "rw1"   ? latent::rw1
          : kind == "rw2" ? latent::rw2
                          : latent::ar1)(name, times.index);
}

inline latent::Model model_of(const latent::Family& family, const Design& d,
                              const Conventions& conventions) {
  std::vector<latent::Component> components;
  if (d.intercept) components.push_back(latent::intercept());
  for (const Predictor& x : d.predictors) components.push_back(latent::linear(x.name, x.values));
  for (const Group& g : d.groups) {
    latent::Varying varying{.intercept = g.intercept, .correlated = g.correlated};
    for (const Predictor& x : g.slopes) varying.slopes.push_back({x.name, x.values});
    components.push_back(
        latent::group(g.name, {g.levels.levels, g.levels.index}, std::move(varying)));
  }
  for (const TimeSeries& series : d.series)
    components.push_back(component_of(series).labelled(series.times.labels));
  for (const AreaEffects& map : d.maps)
    components.push_back(
        latent::bym2(map.name, map.index, map.graph.edges).labelled(map.graph.areas));
  if (d.lattice) {
    std::vector<std::string> cells;
    for (const std::string& column : d.lattice->columns.labels) {
      for (const std::string& row : d.lattice->rows.labels) cells.push_back(row + ',' + column);
    }
    components.push_back(
        latent::matern(d.lattice->rows.index, d.lattice->columns.index).labelled(cells));
  }
  if (!d.offset.empty()) components.push_back(latent::offset(d.offset));
  return {family, std::move(components), conventions.default_priors()};
}

}  // namespace fmala::formula::detail
