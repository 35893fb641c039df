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

inline latent::Model model_of(const latent::Family& family, const Design& d) {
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
  return {family, components};
}

/// From text such as normal(0, 1).
inline latent::Prior prior_of(std::string_view text) {
  using namespace latent::prior;
  const std::size_t open = text.find('(');
  const std::string name(text::trim(text.substr(0, open)));
  std::vector<double> a;
  bool valid = open != std::string_view::npos && text.ends_with(')');
  for (std::size_t at = open; valid && at + 1 < text.size();) {
    const std::size_t end = std::min(text.find(',', at + 1), text.size() - 1);
    const auto number = text::parse_number(text::trim(text.substr(at + 1, end - at - 1)), '.');
    valid = number.has_value();
    a.push_back(number.value_or(0));
    at = end;
  }
  const auto is = [&](std::string_view own, std::size_t arguments) {
    return valid && name == own && a.size() == arguments;
  };
  if (is("normal", 2)) return normal(a[0], a[1]);
  if (is("student_t", 3)) return student_t(a[0], a[1], a[2]);
  if (is("cauchy", 2)) return cauchy(a[0], a[1]);
  if (is("exponential", 1)) return exponential(a[0]);
  if (is("lognormal", 2)) return lognormal(a[0], a[1]);
  if (is("gamma", 2)) return latent::prior::gamma(a[0], a[1]);
  if (is("inv_gamma", 2)) return inv_gamma(a[0], a[1]);
  if (is("beta", 2)) return latent::prior::beta(a[0], a[1]);
  if (is("uniform", 2)) return latent::prior::uniform(a[0], a[1]);
  if (is("lkj", 1)) return lkj(a[0]);
  throw std::runtime_error(
      "--prior: " + quote(std::string(text)) +
      " is none of normal(mean, sd), student_t(nu, centre, scale), cauchy(centre, scale), "
      "exponential(rate), lognormal(mu, sigma), gamma(shape, rate), inv_gamma(shape, scale), "
      "beta(a, b), uniform(lower, upper) and lkj(eta)");
}

/// NAME ~ PRIOR, or NAME = PRIOR. The names beta, sd and cor stand for all that begin so.
inline void set_prior(latent::Model& model, std::string_view text) {
  const std::size_t sign = text.find_last_of("~=");
  if (sign == std::string_view::npos)
    throw std::runtime_error("--prior is written as in 'sd_g ~ normal(0, 1)', and not " +
                             quote(std::string(text)));
  std::string name(text::trim(text.substr(0, sign)));
  std::erase(name, '`');
  const latent::Prior prior = prior_of(text::trim(text.substr(sign + 1)));
  const bool several = name == "beta" || name == "sd" || name == "cor";
  std::vector<std::string> names;
  bool found = false;
  for (const auto& [own, description] : model.priors()) {
    names.push_back(own);
    if (own != name && !(several && own.starts_with(name + '_'))) continue;
    model.set_prior(own, prior);
    found = true;
  }
  if (!found)
    throw std::runtime_error("--prior: the model has no parameter " + quote(name) +
                             suggestion(name, names));
}

}  // namespace fmala::formula::detail
