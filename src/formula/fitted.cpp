#include "formula/fitted.hpp"

#include "formula/aliasing.hpp"
#include "formula/degenerate.hpp"
#include "formula/incomplete_rows.hpp"
#include "formula/monitored.hpp"
#include "formula/priors.hpp"

namespace fmala::formula::detail {
namespace {

/// Past this, each row's eta would take more time and memory than all else in a fit.
constexpr Index most_listed_rows = 200'000;

/// Returns work(). What it or the header-only library refuses is thrown as an Error with the notes.
template <class Work>
auto with_notes(const Remarks& remarks, Error::Kind otherwise, const Work& work) {
  try {
    return work();
  } catch (Error& error) {
    error.notes = remarks.notes;
    throw;
  } catch (const std::invalid_argument& refusal) {
    Error error(otherwise, refusal.what());
    error.notes = remarks.notes;
    throw Error(error);
  }
}

/// One for each response, from their names between semicolons, or from one for all.
std::vector<FamilyKind> families_in(const std::string& text, std::size_t responses) {
  std::vector<FamilyKind> all;
  for (std::size_t first = 0; first <= text.size();) {
    const std::size_t end = std::min(text.find(';', first), text.size());
    all.push_back(
        find_family(std::string(text::trim(std::string_view(text).substr(first, end - first)))));
    first = end + 1;
  }
  if (all.size() == 1) all.resize(responses, all[0]);
  if (all.size() != responses)
    throw Error(Error::Kind::family, join({"there are ", all.size(), " families for ", responses,
                                           responses == 1 ? " response" : " responses"}));
  return all;
}

/// In the rows that every response's model can use.
std::vector<Variables> variables_of(const Fitted& whole, const std::vector<FamilyKind>& families,
                                    Remarks& remarks) {
  std::vector<Variables> all;
  std::vector<bool> unwanted(whole.frame.rows());
  for (const Formula& formula : whole.formulas) {
    Variables own(formula, whole.frame);
    for (const std::string& note : leave_out_incomplete_rows(own, families[all.size()]))
      remarks.note(note);
    std::vector<bool> lacking(unwanted.size(), true);
    for (const std::size_t place : own.places()) lacking[place] = false;
    for (std::size_t row = 0; row < lacking.size(); ++row)
      unwanted[row] = unwanted[row] || lacking[row];
    all.emplace_back(formula, whole.frame);
  }
  if (std::count(unwanted.begin(), unwanted.end(), false) == 0)
    throw Error(Error::Kind::data,
                whole.frame.source() + ": no row has the predictors of every response");
  for (Variables& own : all) own.leave_out(unwanted);
  return all;
}

void review(Design& design, Remarks& remarks) {
  for (const Terms* own : design.predictors()) {
    Coefficients& fixed = *own->coefficients;
    if (!fixed.horseshoe)
      fixed.aliases = drop_aliased_columns(fixed.intercept, fixed.predictors, remarks);
    give_distinct_names(fixed.predictors, remarks);
  }
  refuse_degenerate_model(design, design.likelihood().likelihood());
}

/// `whole` has its formulas, and nothing after them.
std::deque<Design> designs_of(const Fitted& whole, Remarks& remarks) {
  const std::vector<FamilyKind> families =
      families_in(whole.specification.family, whole.formulas.size());
  Sources sources{whole.specification};
  std::deque<Design> all;
  for (const Variables& variables : variables_of(whole, families, remarks)) {
    all.emplace_back(variables, families[all.size()], sources, remarks);
    if (whole.conventions.reviews_design()) review(all.back(), remarks);
  }
  sources.require_all_used();
  return all;
}

fmala::detail::Definition definition_of(const Fitted& whole) {
  fmala::detail::Definition definition;
  for (const Design& design : whole.designs) definition.responses.push_back(design.definition());
  const auto is_gaussian = [](const Design& own) { return own.family.name == "gaussian"; };
  if (whole.formulas[0].rescor.value_or(
          whole.designs.size() > 1 &&
          std::all_of(whole.designs.begin(), whole.designs.end(), is_gaussian)))
    definition.residuals = latent::Residuals::correlated;
  return definition;
}

/// It refers to the designs.
latent::Model assembled(const Fitted& whole) {
  latent::Model model([&whole] { return definition_of(whole); },
                      whole.conventions.default_priors());
  return model.number_rows_as(whole.row_numbers());
}

/// `whole` has its designs.
latent::Model model_of(const Fitted& whole) {
  latent::Model model =
      with_notes(whole.remarks, Error::Kind::model, [&] { return assembled(whole); });
  for (const std::string& prior : whole.specification.priors)
    with_notes(whole.remarks, Error::Kind::prior, [&] { set_prior(model, prior); });
  if (model.likelihoods().is_nonlinear()) require_nonlinear_priors(model);
  if (whole.specification.prior_only)
    model = with_notes(whole.remarks, Error::Kind::prior, [&] {
      return model.without_responses(std::vector(whole.row_numbers().size(), true));
    });
  model.list_rows(whole.specification.all_rows || whole.conventions.lists_all_rows() ||
                  whole.row_numbers().size() <= most_listed_rows);
  return model.report_log_likelihood(whole.specification.log_likelihood);
}

}  // namespace

Fitted::Fitted(Specification given, Frame data, const Conventions& read_by, const Monitor& monitor)
    : specification(std::move(given)),
      frame(std::move(data)),
      conventions(read_by),
      formulas(formulas_of(specification.formula, conventions, frame.names())),
      designs(monitored(monitor, "building the terms",
                        [&] {
                          return with_notes(remarks, Error::Kind::model,
                                            [&] { return designs_of(*this, remarks); });
                        })),
      model(monitored(monitor, "assembling the model", [&] { return model_of(*this); })) {
  if (!model.lists_rows())
    remarks.note(
        "with over 200,000 rows, the results have no eta or prediction for each; predict the rows "
        "that you need, or set all_rows");
  for (Index k = 0; k < std::ssize(designs); ++k) {
    responses.push_back({frame, formulas[k], designs[k], model.seen_from(k), k});
    Index number = responses[k].model.observations().place().predictor;
    for (const Terms* own : designs[k].predictors()) own->locate(model, number++);
  }
}

const Submodel& Fitted::response(const std::string& name) const {
  if (name.empty() && responses.size() == 1) return responses[0];
  std::vector<std::string> names;
  for (const Design& design : designs) names.push_back(design.response.name);
  if (name.empty())
    throw Error(Error::Kind::model,
                "this is of one response at a time; choose among " + text::some_of(names));
  std::vector<std::size_t> found = text::find_name(names, name);
  for (std::size_t k = 0; k < names.size() && found.empty(); ++k) {
    std::string bare = names[k];  // as brms has it
    std::erase_if(bare, [](char c) { return c == '.' || c == '_'; });
    if (bare == name) found = {k};
  }
  if (found.size() != 1)
    throw Error(Error::Kind::model,
                "the model has no response " + quote(name) + text::suggestion_or_list(name, names));
  return responses[found[0]];
}

}  // namespace fmala::formula::detail
