#include "formula/sources.hpp"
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

void Sources::require_all_used() const {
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
