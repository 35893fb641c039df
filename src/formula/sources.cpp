#include "formula/sources.hpp"
#include "formula/priors.hpp"
#include "formula/relationships.hpp"

namespace fmala::formula::detail {

const latent::Relationship& Sources::relationship(const Node& name, const Formula& formula) {
  const auto given = given_.data2.find(name.text);
  if (given == given_.data2.end()) {
    std::vector<std::string> names;
    for (const auto& [own, object] : given_.data2) names.push_back(own);
    formula.fail(
        name, "data2 has no " + quote(name.text) +
                  (names.empty() ? "; give it there" : text::suggestion_or_list(name.text, names)));
  }
  std::map<std::string, latent::Relationship>& forms = read_[name.text];
  if (!forms.contains(name.argument))
    forms.emplace(name.argument,
                  relationship_in(given->second, name.argument, formula.conventions));
  return forms.at(name.argument);
}

latent::MeanParameter Sources::mean_parameter(const std::string& name,
                                              const std::string& prefix) const {
  latent::MeanParameter own{name, 0, 1};
  bool has_level = false;
  for (const std::string& statement : given_.priors) {
    auto [of, call] = parts_of_prior(statement);
    if (!prefix.empty() && of.starts_with(prefix)) of.erase(0, prefix.size());
    const bool is_level = of == name || of == name + "_intercept";
    if (!is_level && (has_level || !of.starts_with(name + "_beta"))) continue;
    if (const auto shape = fmala::detail::centre_and_scale(prior_of(call)))
      std::tie(own.centre, own.scale) = *shape;
    has_level = has_level || is_level;
  }
  return own;
}

std::optional<double> Sources::horseshoe(const std::vector<std::string>& names) {
  std::optional<double> found;
  for (const std::string& statement : given_.priors) {
    const auto [of, call] = parts_of_prior(statement);
    if (!horseshoe_in(call) || std::count(names.begin(), names.end(), of) == 0) continue;
    found = horseshoe_in(call);
    shrunk_.insert(of);
  }
  return found;
}

void Sources::require_all_used() const {
  for (const std::string& statement : given_.priors) {
    const auto [of, call] = parts_of_prior(statement);
    if (horseshoe_in(call) && !shrunk_.contains(of))
      throw Error(Error::Kind::prior,
                  "the horseshoe is of all the slopes of a predictor, as in beta ~ horseshoe(5), "
                  "and not of " +
                      quote(of));
  }
  for (const auto& [name, object] : given_.data2) {
    if (!read_.contains(name))
      throw Error(Error::Kind::formula, "data2 has " + quote(name) +
                                            ", but no term such as (1 | gr(id, cov = " + name +
                                            ")) uses it");
  }
  if (given_.graph && !is_graph_used_)
    throw Error(Error::Kind::graph,
                "a graph is given, but the formula has no bym2(area) to use it");
}

}  // namespace fmala::formula::detail
