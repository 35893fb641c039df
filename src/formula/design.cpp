#include "formula/design.hpp"

#include <fmala/latent/components/coefficients.hpp>

#include <fmala/latent/families/nonlinear.hpp>
#include "formula/offset.hpp"
#include "formula/response.hpp"
#include "formula/statements.hpp"
#include "formula/terms/group.hpp"

namespace fmala::formula::detail {

namespace {

/// The formula's further sides, in the family's order.
std::vector<const RightSide*> further_sides(const Formula& f,
                                            const fmala::detail::Likelihood& family) {
  std::map<int, const RightSide*> found;
  for (const RightSide& side : f.further) {
    const Node name = side.parameter.value_or(f.response);
    std::string known;
    const std::size_t before = found.size();
    for (int k = 1; k < std::ssize(family.predictable); ++k) {
      const fmala::detail::Predictable& own = family.predictable[k];
      known += (known.empty() ? "; it has " : " and ") + own.name;
      if (own.name == name.text) found.emplace(k, &side);
    }
    if (family.known_errors && known.empty())
      known = "; beside se(), sigma needs se(..., sigma = TRUE)";
    if (found.size() == before)
      f.fail(name,
             "the family " + family.name + " has no parameter " + quote(name.text) +
                 " that a formula can predict" + known +
                 (mentions(f.right, name.text) ? "; for a nonlinear formula, add nl = TRUE" : ""));
  }
  std::vector<const RightSide*> sides;
  sides.reserve(found.size());
  for (const auto& [number, side] : found) sides.push_back(side);
  return sides;
}

}  // namespace

std::vector<Vector> data_of_mean(const Variables& variables) {
  std::vector<Vector> all;
  for (const Node& datum : variables.formula().mean.value().data())
    all.push_back(fmala::detail::to_vector(variables.numbers(datum)));
  return all;
}

void Terms::learn(Training training) {
  formula = &training.variables.formula();
  side = &training.side;
  if (side->parameter) prefix = side->parameter->text + '_';
  auto fixed = std::make_unique<Coefficients>(training);
  coefficients = fixed.get();
  training.fixed = &fixed->predictors;
  terms.push_back(std::move(fixed));
  std::vector<const Group*> groups;
  for (const GroupTerm& term : side->groups) {
    auto group = std::make_unique<Group>(term, groups, training);
    groups.push_back(group.get());
    terms.push_back(std::move(group));
  }
  std::multimap<TermKind::Domain, const Node*> calls;
  for (const Node& call : side->components) calls.emplace(find_term(call)->domain, &call);
  for (const auto& [domain, call] : calls)
    terms.push_back(find_term(*call)->learn(*call, training));
  if (!side->offsets.empty()) offset = offset_of(training.variables, *side, training.family);
}

std::vector<latent::Component> Terms::components() const {
  std::vector<latent::Component> all;
  for (const auto& term : terms) term->add_to(all);
  if (!offset.empty()) all.push_back(latent::offset(offset));
  return all;
}

void Terms::locate(const latent::Model& model, Index number) const {
  const auto fixed = static_cast<std::size_t>(coefficients->size());
  const std::vector<Place> places =
      places_in(model, number, std::ssize(terms) + coefficients->size());
  coefficients->locate(std::span(places).first(fixed));
  for (std::size_t k = 1; k < terms.size(); ++k) terms[k]->locate({&places[fixed + k - 1], 1});
}

Design::Design(const Variables& variables, FamilyKind kind, Sources& sources, Remarks& remarks)
    : family(std::move(kind)), response(read_response(variables, family, remarks)) {
  const Formula& f = variables.formula();
  for (const std::size_t place : variables.places())
    row_numbers.push_back(static_cast<Index>(place) + 1);
  if (f.mean) {
    mean_data = data_of_mean(variables);
    for (const std::string& name : f.mean->parameters())
      mean_parameters.push_back(
          sources.mean_parameter(name, f.responses > 1 ? response.name + '_' : ""));
  }
  learn({variables, f, family, response, sources, remarks});
  if (family.support == FamilyKind::Support::unordered) {
    if (!f.further.empty())
      f.fail(f.further[0].parameter.value_or(f.response),
             "every category has the same terms, so the family categorical takes one formula");
    const latent::Family made = family.of(response);
    for (const fmala::detail::Predictable& own : made.likelihood().predictable) {
      if (!prefix.empty())
        further.emplace_back().learn({variables, f, family, response, sources, remarks});
      (further.empty() ? prefix : further.back().prefix) = own.prefix;
    }
  } else if (!f.further.empty()) {
    for (const RightSide* own : further_sides(f, likelihood().likelihood()))
      further.emplace_back().learn({variables, *own, family, response, sources, remarks});
  }
  if (f.responses > 1) {
    prefix.insert(0, response.name + '_');
    for (Terms& own : further) own.prefix.insert(0, response.name + '_');
  }
  learned = variables.learned();
}

std::vector<const Terms*> Design::predictors() const {
  std::vector<const Terms*> all{this};
  for (const Terms& own : further) all.push_back(&own);
  return all;
}

latent::Family Design::likelihood() const {
  if (!formula->mean) return family.of(response);
  return fmala::detail::with_mean_function(
      family.of(response).likelihood(), mean_parameters,
      {std::ssize(mean_parameters), mean_data, *formula->mean});
}

latent::Response Design::definition() const {
  std::vector<latent::Predictor> others;
  others.reserve(further.size());
  for (const Terms& own : further) {
    if (own.side->parameter) others.push_back({own.side->parameter->text, own.components()});
  }
  return {response.name, likelihood(), components(), std::move(others)};
}

}  // namespace fmala::formula::detail
