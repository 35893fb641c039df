#include "formula/hosts/description.hpp"

#include "formula/fitted.hpp"
#include "formula/foreign_functions.hpp"

namespace fmala::formula::hosts {

std::string family_named(const std::string& name, const std::string& link) {
  return detail::spell_family(name, link);
}

FamilyDescription describe_family(const std::string& name) {
  using Support = detail::FamilyKind::Support;
  const detail::FamilyKind kind = detail::find_family(name);
  return {kind.names_with_link.empty() ? kind.name : kind.names_with_link[0],
          kind.support == Support::successes,
          kind.support == Support::ordered,
          kind.support == Support::unordered,
          {{"mu", kind.is_of_logs() && kind.name != "shifted_lognormal"
                      ? "log"
                      : fmala::detail::function_of(kind.link).name}}};
}

FamilyDescription describe_family(const Model& model) {
  FamilyDescription own = describe_family(model.specification().family);
  const fmala::detail::Likelihood& family = detail::fitted_of(model).model.observations().family();
  own.categories = family.categories;
  if (family.is_categorical()) own.links.emplace_back(family.mu().name, "identity");
  for (const auto& other : std::span(family.predictable).subspan(1))
    own.links.emplace_back(other.name, fmala::detail::function_of(other.link).name);
  return own;
}

void refuse_foreign_term(const std::string& name) {
  const detail::ForeignFunction* const found = detail::find_foreign_function(name);
  if (found != nullptr && !found->is_plain)
    throw Error(Error::Kind::formula,
                "there is no term " + name + "(); " + std::string(found->advice));
}

ResponseColumns response_of(const Model& model) {
  const detail::Response& y = detail::fitted_of(model).design.response;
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
  return all;
}

bool matches_levels_as_text(const Model& model) {
  return !detail::fitted_of(model).formula.conventions.identifies_by_index();
}

bool comments_hide_rows(const Specification& specification) {
  return detail::conventions_of_run(specification.stored_run).comments_hide_rows();
}

}  // namespace fmala::formula::hosts
