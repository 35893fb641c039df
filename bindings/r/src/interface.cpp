// fmala::formula, as R/core.R calls it. No jump of R's passes over a C++ object: an error or an
// interrupt is an exception until the routine has returned.
#include "effects.hpp"
#include "parameters.hpp"
#include "predictions.hpp"
#include "stan.hpp"

// After Rcpp, which must come before any header of R.
#include <R_ext/Visibility.h>

namespace fmala::bindings {
namespace {

using formula::Model;
using formula::Monitor;
using formula::Result;
using Rcpp::List;
using Rcpp::Named;

SEXP term_names(const Call& /*call*/) { return to_r(formula::term_names()); }

SEXP vocabulary(const Call& /*call*/) {
  const hosts::Vocabulary own = hosts::vocabulary();
  return List::create(Named("curves") = to_r(own.curves),
                      Named("parameters") = to_r(own.parameters));
}

SEXP refuse_foreign_term(const Call& call) {
  hosts::refuse_foreign_term(call.text("name"));
  return R_NilValue;
}

SEXP family_named(const Call& call) {
  return to_r(hosts::family_named(call.text("name"), call.text("link")));
}

/// Of a fit, or else by its name.
SEXP family(const Call& call) {
  return to_r(call.has("result")
                  ? hosts::describe_family(call.model(), call.text_or_none("response"))
                  : hosts::describe_family(call.text("name")));
}

/// Of a table of pairs, or of a matrix.
hosts::Graph graph_for(const Call& call, const formula::Specification& given) {
  if (call.has("pairs")) return {frame_of(call["pairs"], "the graph"), {}};
  const formula::Frame frame = frame_of(call["columns_with_every_area"], "the data");
  for (const formula::ColumnUse& use : formula::columns_used(given, frame.names())) {
    const auto found = std::find(frame.names().begin(), frame.names().end(), use.name);
    if (use.as_areas && found != frame.names().end())
      return hosts::graph_of(adjacency_of(call["matrix"]),
                             frame.columns()[found - frame.names().begin()]);
  }
  return {{{}, "the graph"}, {}};  // the formula says what is lacking
}

SEXP model(const Call& call) {
  formula::Specification given{call.text("formula"), call.text("family"), texts_of(call["priors"])};
  formula::Frame frame = frame_of(call["columns"], "the data");
  given.prior_only = call.flag("prior_only");
  given.all_rows = call.flag("all_rows");
  const List objects = call["data2"];
  for (const std::string& name : texts_of(objects.names()))
    given.data2.emplace(name, frame_of(objects[std::ssize(given.data2)], "data2$" + name));
  std::vector<Warning> of_graph;
  if (call.has("pairs") || call.has("matrix")) {
    hosts::Graph graph = graph_for(call, given);
    given.graph = std::move(graph.pairs);
    of_graph = std::move(graph.warnings);
  }
  const Model own =
      call.run([&](const Monitor& monitor) { return Model(given, std::move(frame), monitor); });
  const Rcpp::RObject pointer = pointer_to(own);
  List families;
  for (const std::string& name : hosts::response_names(own))
    families.push_back(to_r(hosts::describe_family(own, name)));
  return List::create(Named("pointer") = pointer, Named("warnings") = to_r(own.warnings_in_parts()),
                      Named("graph_warnings") = to_r(of_graph), Named("families") = families);
}

SEXP sample(const Call& call) {
  // It leaves R's hands, so that it is freed now if the run fails, and with the result if not.
  Rcpp::XPtr<Model> pointer(call["model"]);
  const Model own = *pointer.checked_get();
  pointer.release();
  const Settings settings = settings_of(call["settings"]);
  return pointer_to(
      call.run([&](const Monitor& monitor) { return fit_model(own, settings, monitor); }));
}

SEXP is_loaded(const Call& call) {
  return Rcpp::wrap(TYPEOF(call["result"]) == EXTPTRSXP &&
                    R_ExternalPtrAddr(call["result"]) != nullptr);
}

SEXP bytes(const Call& call) {
  const std::string all = call.result().bytes();
  const Rcpp::RObject raw = allocate(RAWSXP, std::ssize(all));
  all.copy(reinterpret_cast<char*>(RAW(raw)), all.size());
  return raw;
}

SEXP load(const Call& call) {
  const Rcpp::RawVector raw(call["bytes"]);
  const std::string_view all(reinterpret_cast<const char*>(raw.begin()), raw.size());
  const std::string source = call.text("source");
  return pointer_to(
      call.run([&](const Monitor& monitor) { return Result::from_bytes(all, source, monitor); }));
}

SEXP describe(const Call& call) {
  const Result& result = call.result();
  const Model& own = posterior_of(result).model();
  std::vector<std::string> named, priors;
  for (const auto& [name, prior] : own.priors()) {
    named.push_back(name);
    priors.push_back(prior);
  }
  const std::vector<Index> rows = own.observed_rows();
  return List::create(
      Named("formula") = to_r(own.specification().formula),
      Named("family") = own.specification().family, Named("description") = to_r(own.describe()),
      Named("sampler") = to_r(result.sampler), Named("chains") = result.chains,
      Named("draws") = result.draws.rows(),
      Named("parameters") =
          to_r(std::vector(result.names.begin(), result.names.begin() + count_parameters(result))),
      Named("notes") = to_r(own.notes()), Named("data_warnings") = to_r(own.warnings()),
      Named("warnings") = to_r(hosts::warnings_in_parts(result.summary)),
      Named("prior_names") = to_r(named), Named("priors") = to_r(priors),
      Named("rows") = Rcpp::IntegerVector(rows.begin(), rows.end()));
}

SEXP plan(const Call& call) { return to_r(call.result().plan); }

/// With those that were left out.
SEXP rows(const Call& call) { return Rcpp::wrap(static_cast<double>(call.model().frame().rows())); }

/// As it was fitted; NULL if there is none.
SEXP fitted_column(const Call& call) {
  for (const formula::Column& column : call.model().frame().columns()) {
    if (column.name == call.text("name")) return to_r(column);
  }
  return R_NilValue;
}

SEXP figures(const Call& call) {
  constexpr Index most_traced = 6;
  const Result& result = call.result();
  List all;
  for (const auto& [name, svg] : result.figures) all.push_back(to_r(svg), name);
  all.push_back(to_r(result.diagnostics(
                    {result.names.begin(),
                     result.names.begin() + std::min(most_traced, count_parameters(result))})),
                "diagnostics");
  return all;
}

/// For R to signal, once nothing of C++ is left on the stack.
SEXP failure(const std::exception& error, const char* kind, std::optional<std::size_t> row = {},
             const std::string& column = "") {
  List own = List::create(
      Named("message") = to_r(formula::hosts::plain_message(error)), Named("kind") = kind,
      Named("row") = row ? static_cast<double>(*row) : NA_REAL, Named("column") = to_r(column));
  own.attr("class") = "fmala_failure";
  return own;
}

SEXP call_core(SEXP routine, SEXP arguments, SEXP progress) {
  BEGIN_RCPP
  static const Routines routines = [] {
    Routines all{{"term_names", term_names},
                 {"vocabulary", vocabulary},
                 {"refuse_foreign_term", refuse_foreign_term},
                 {"family_named", family_named},
                 {"family", family},
                 {"model", model},
                 {"sample", sample},
                 {"is_loaded", is_loaded},
                 {"bytes", bytes},
                 {"load", load},
                 {"describe", describe},
                 {"rows", rows},
                 {"plan", plan},
                 {"fitted_column", fitted_column},
                 {"figures", figures}};
    all.merge(parameters::routines());
    all.merge(predictions::routines());
    all.merge(effects::routines());
    all.merge(stan_runs::routines());
    return all;
  }();
  try {
    return routines.at(Rcpp::as<std::string>(routine))({arguments, progress});
  } catch (const formula::Error& error) {
    return failure(error, name_of(error.kind), error.row, error.column);
  } catch (const std::bad_alloc& error) {
    return failure(error, "model");
  } catch (const std::logic_error& error) {
    return failure(error, "model");
  }
  END_RCPP
}

}  // namespace
}  // namespace fmala::bindings

// NOLINTNEXTLINE(readability-identifier-naming): R's
extern "C" attribute_visible void R_init_fmala(DllInfo* library) {
  static const std::array<R_CallMethodDef, 2> routines{
      {{"call_core", reinterpret_cast<DL_FUNC>(fmala::bindings::call_core), 3}, {}}};
  R_registerRoutines(library, nullptr, routines.data(), nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
}
