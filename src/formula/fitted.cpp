#include "formula/fitted.hpp"

#include "formula/aliasing.hpp"
#include "formula/degenerate.hpp"
#include "formula/incomplete_rows.hpp"
#include "formula/monitored.hpp"
#include "formula/priors.hpp"

namespace fmala::formula::detail {
namespace {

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

Design design_of(const Specification& specification, const Formula& formula, const Frame& frame,
                 Remarks& remarks) {
  return with_notes(remarks, Error::Kind::model, [&] {
    const FamilyKind family = find_family(specification.family);
    Variables variables(formula, frame);
    remarks.notes = leave_out_incomplete_rows(variables, family);
    Design design(variables, family, specification.graph, remarks);
    if (formula.conventions.reviews_design()) {
      for (const Terms* own : design.predictors()) {
        Coefficients& fixed = *own->coefficients;
        fixed.aliases = drop_aliased_columns(fixed.intercept, fixed.predictors, remarks);
        give_distinct_names(fixed.predictors, remarks);
      }
      refuse_degenerate_model(design, family.of(design.response).likelihood());
    }
    return design;
  });
}

latent::Model model_of(const Specification& specification, const Formula& formula,
                       const Design& design, const Remarks& remarks) {
  latent::Model model =
      with_notes(remarks, Error::Kind::model, [&] { return design.model(formula.conventions); });
  for (const std::string& prior : specification.priors)
    with_notes(remarks, Error::Kind::prior, [&] { set_prior(model, prior); });
  return model.report_log_likelihood(specification.log_likelihood);
}

}  // namespace

Fitted::Fitted(Specification given, Frame data, const Conventions& conventions,
               const Monitor& monitor)
    : specification(std::move(given)),
      frame(std::move(data)),
      formula(specification.formula, conventions, frame.names()),
      design(monitored(monitor, "building the terms",
                       [&] { return design_of(specification, formula, frame, remarks); })),
      model(monitored(monitor, "assembling the model",
                      [&] { return model_of(specification, formula, design, remarks); })) {}

}  // namespace fmala::formula::detail
