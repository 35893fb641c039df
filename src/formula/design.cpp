#include "formula/design.hpp"

#include <fmala/latent/components/coefficients.hpp>

#include "formula/offset.hpp"
#include "formula/response.hpp"
#include "formula/terms/group.hpp"

namespace fmala::formula::detail {

Design::Design(const Variables& variables, const FamilyKind& kind,
               const std::optional<Frame>& graph, Remarks& remarks)
    : family(kind), response(read_response(variables, kind, remarks)) {
  const Formula& f = variables.formula();
  for (const std::size_t place : variables.places())
    row_numbers.push_back(static_cast<Index>(place) + 1);
  Training training{variables, family, response, graph, remarks};

  auto fixed = std::make_unique<Coefficients>(training);
  coefficients = fixed.get();
  terms.push_back(std::move(fixed));
  std::vector<const Group*> groups;
  for (const GroupTerm& term : f.groups) {
    auto group = std::make_unique<Group>(term, groups, training);
    groups.push_back(group.get());
    terms.push_back(std::move(group));
  }
  std::multimap<TermKind::Domain, const Node*> calls;
  for (const Node& call : f.components) calls.emplace(find_term(call)->domain, &call);
  for (const auto& [domain, call] : calls)
    terms.push_back(find_term(*call)->learn(*call, training));
  if (graph && !calls.contains(TermKind::Domain::areas))
    throw Error(Error::Kind::graph,
                "a graph is given, but the formula has no bym2(area) to use it");

  if (!f.offsets.empty()) offset = offset_of(variables, family);
  learned = variables.learned();
}

latent::Model Design::model(const Conventions& conventions) const {
  std::vector<latent::Component> components;
  for (const auto& term : terms) term->add_to(components);
  if (!offset.empty()) components.push_back(latent::offset(offset));
  latent::Model whole(family.make(response), std::move(components), conventions.default_priors());
  whole.number_rows(row_numbers);
  return whole;
}

}  // namespace fmala::formula::detail
