#include "formula/terms/residuals.hpp"

#include <fmala/latent/components/residuals.hpp>

#include "formula/levels.hpp"

namespace fmala::formula::detail {

CorrelatedVisits::CorrelatedVisits(const Node& call, Training& training)
    : call_(call), name_(training.variables.name(call.children[0])) {
  std::tie(visits_, subjects_) = read(training.variables);
  warn_of_spellings(training.variables, call.children[0], visits_, training.remarks);
  warn_of_spellings(training.variables, call.children[1], subjects_, training.remarks);
}

std::pair<Factor, Factor> CorrelatedVisits::read(const Variables& rows) const {
  Factor visits = rows.factor(call_.children[0]);
  for (std::size_t row = 0; row < visits.index.size() && !rows.training(); ++row) {
    if (visits.index[row] >= std::ssize(visits_.levels))
      rows.reject(call_.children[0], row,
                  "is a visit that was not fitted, and so has no correlations");
  }
  return {std::move(visits), rows.factor(call_.children[1])};
}

void CorrelatedVisits::add_to(std::vector<latent::Component>& components) const {
  components.push_back((call_.text == "unstr" ? latent::unstructured : latent::compound_symmetry)(
      name_, {as_labels(visits_.levels), visits_.index}, {subjects_.levels, subjects_.index}));
}

Effects CorrelatedVisits::build(const Variables& /*rows*/, Remarks& /*remarks*/) const {
  return [](const Draws& /*draws*/) { return [](Index /*row*/, double* /*eta*/) {}; };
}

TermKind unstr_kind() {
  return {"unstr",
          {{"time", "gr"}, 2, "unstr(visit, subject)"},
          TermKind::Domain::visits,
          learn_as<CorrelatedVisits>};
}

TermKind cosy_kind() {
  return {"cosy",
          {{"time", "gr"}, 2, "cosy(visit, subject)"},
          TermKind::Domain::visits,
          learn_as<CorrelatedVisits>};
}

}  // namespace fmala::formula::detail
