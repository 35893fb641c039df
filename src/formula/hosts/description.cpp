#include "formula/hosts/description.hpp"

#include "formula/fitted.hpp"
#include "formula/foreign_functions.hpp"
#include "formula/statements.hpp"

namespace fmala::formula::hosts {

std::string family_named(const std::string& name, const std::string& link) {
  return detail::spell_family(name, link);
}

namespace {

FamilyDescription describe(const detail::FamilyKind& kind) {
  using Support = detail::FamilyKind::Support;
  return {kind.names_with_link.empty() ? kind.name : kind.names_with_link[0],
          kind.support == Support::successes,
          kind.support == Support::ordered,
          kind.support == Support::unordered,
          {{"mu", kind.is_of_logs() && kind.name != "shifted_lognormal"
                      ? "log"
                      : fmala::detail::function_of(kind.link).name}}};
}

}  // namespace

FamilyDescription describe_family(const std::string& name) {
  return describe(detail::find_family(name));
}

FamilyDescription describe_family(const Model& model, const std::string& response) {
  const detail::Submodel& chosen = detail::fitted_of(model).response(response);
  FamilyDescription own = describe(chosen.design.family);
  const fmala::detail::Likelihood& family = chosen.family();
  own.categories = family.categories;
  if (family.is_categorical()) own.links.emplace_back(family.mu().name, "identity");
  for (const auto& other : std::span(family.predictable).subspan(1))
    own.links.emplace_back(other.name, fmala::detail::function_of(other.link).name);
  return own;
}

Vocabulary vocabulary() {
  Vocabulary own{{"strata"}, detail::parameter_names()};
  for (const detail::TermKind& kind : detail::term_kinds()) {
    if (kind.domain == detail::TermKind::Domain::curve) own.curves.emplace_back(kind.name);
  }
  return own;
}

void refuse_foreign_term(const std::string& name) {
  const detail::ForeignFunction* const found = detail::find_foreign_function(name);
  if (found != nullptr && !found->is_plain)
    throw Error(Error::Kind::formula,
                "there is no term " + name + "(); " + std::string(found->advice));
}

std::vector<std::string> response_names(const Model& model) {
  std::vector<std::string> names;
  for (const detail::Design& own : detail::fitted_of(model).designs)
    names.push_back(own.response.name);
  return names;
}

ResponseColumns response_of(const Model& model, const std::string& response) {
  const detail::Design& design = detail::fitted_of(model).response(response).design;
  const detail::Response& y = design.response;
  std::uint64_t digest = 0;
  const auto observed = [&](const std::vector<double>& column, double usual) {
    std::vector<double> own;
    for (const Index row : y.observed) {
      if (!column.empty()) own.push_back(column[row]);
      const double value = column.empty() ? usual : text::without_rounding_error(column[row]) + 0.0;
      digest = fmala::detail::mix64(digest + std::bit_cast<std::uint64_t>(value));
    }
    return own;
  };
  ResponseColumns all{observed(y.values, 0), observed(y.trials, 1), observed(y.censoring, 0), {}};
  all.digest = std::to_string(digest);
  for (const Index row : y.observed) all.rows.push_back(design.row_numbers[row]);
  return all;
}

bool lists_rows(const Model& model) { return detail::fitted_of(model).model.lists_rows(); }

bool matches_levels_as_text(const Model& model) {
  return !detail::fitted_of(model).conventions.identifies_by_index();
}

void refuse_absent_column(const Specification& specification, const ColumnUse& use,
                          const std::vector<std::string>& columns, const std::string& source) {
  std::vector<Column> unread;
  unread.reserve(columns.size());
  for (const std::string& name : columns) unread.push_back({name});
  const Frame header(std::move(unread), source, {1});
  const auto formulas = detail::formulas_of(
      specification.formula, detail::conventions_of_run(specification.stored_run), columns);
  detail::Variables(formulas[0], header).column({detail::Node::Kind::name, use.name, use.place});
}

bool comments_hide_rows(const Specification& specification) {
  return detail::conventions_of_run(specification.stored_run).comments_hide_rows();
}

}  // namespace fmala::formula::hosts
