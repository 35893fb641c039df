// fmala::formula, as R/core.R calls it. No jump of R's passes over a C++ object: an error or an
// interrupt is an exception until the routine has returned.
#include "conversions.hpp"

namespace fmala::bindings {
namespace {

using formula::Model;
using formula::Monitor;
using formula::Result;
using Rcpp::List;
using Rcpp::Named;

/// One call from R.
struct Call {
  List arguments;
  Rcpp::Function progress;

  SEXP operator[](const char* name) const { return arguments[name]; }
  std::string text(const char* name) const { return Rcpp::as<std::string>((*this)[name]); }
  Index whole(const char* name) const {
    return static_cast<Index>(Rcpp::as<double>((*this)[name]));
  }
  const Result& result() const { return *Rcpp::XPtr<Result>((*this)["result"]).checked_get(); }

  template <class Work>
  auto run(const Work& work) const {
    const auto tick = [&](const std::string& phase, double share) {
      // This lets R signal its own interrupt, or its own time limit.
      Rcpp::unwindProtect([](void* /*nothing*/) { return R_CheckUserInterrupt(), R_NilValue; },
                          nullptr);
      progress(phase, share);
    };
    return in_background(tick, work);
  }
};

template <class T>
SEXP pointer_to(T value) {
  return Rcpp::XPtr<T>(new T(std::move(value)));
}

SEXP names(const Call& /*call*/) {
  return List::create(Named("terms") = to_r(formula::term_names()),
                      Named("families") = to_r(formula::family_names()));
}

SEXP model(const Call& call) {
  formula::Specification given{call.text("formula"), call.text("family"), texts_of(call["priors"])};
  if (!Rf_isNull(call["graph"])) given.graph = frame_of(call["graph"], "the graph");
  formula::Frame frame = frame_of(call["columns"], "the data");
  const Model own =
      call.run([&](const Monitor& monitor) { return Model(given, std::move(frame), monitor); });
  const Rcpp::RObject pointer = pointer_to(own);
  return List::create(Named("pointer") = pointer, Named("warnings") = to_r(own.warnings()));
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
  List layout;
  for (const formula::PredictorLayout& predictor : own.layout()) layout.push_back(to_r(predictor));
  std::vector<std::string> named, priors, warnings = own.warnings();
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
      Named("notes") = to_r(own.notes()), Named("data_warnings") = to_r(warnings),
      Named("warnings") = to_r(result.summary.warnings), Named("prior_names") = to_r(named),
      Named("priors") = to_r(priors), Named("layout") = layout,
      Named("rows") = Rcpp::IntegerVector(rows.begin(), rows.end()));
}

SEXP responses(const Call& call) {
  return Rcpp::wrap(posterior_of(call.result()).model().observed_responses());
}

/// Of so many `rows`, or of all.
SEXP summary(const Call& call) {
  const std::vector<Statistics>& all = call.result().summary.rows;
  const Index rows = Rf_isNull(call["rows"])
                         ? std::ssize(all)
                         : std::clamp<Index>(call.whole("rows"), 0, std::ssize(all));
  const Summary some{{all.begin(), all.begin() + rows}, {}};
  std::vector<std::string> named;
  for (const Statistics& row : some.rows) named.push_back(row.name);
  return List::create(Named("names") = to_r(named), Named("numbers") = to_r(numbers_of(some)));
}

SEXP draws(const Call& call) {
  return to_r(call.result().draws, 0, count_parameters(call.result()));
}

SEXP whole_names(const Call& call) { return to_r(posterior_of(call.result()).names()); }

SEXP whole_draws(const Call& call) {
  return to_r(posterior_of(call.result()).draws(), call.whole("first"), call.whole("columns"));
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

/// The draws, or with `probabilities` their summaries.
SEXP predict(const Call& call) {
  const Result& result = call.result();
  std::optional<formula::Frame> rows;
  if (!Rf_isNull(call["columns"])) rows = frame_of(call["columns"], "newdata");
  const bool population = Rcpp::as<bool>(call["population"]),
             summarised = !Rf_isNull(call["probabilities"]);
  const std::vector<double> probabilities = doubles_of(call["probabilities"]);
  const formula::Prediction::Kind kind = kind_named(call.text("kind"));
  const Index threads = call.whole("threads");
  const auto [values, notes] = call.run([&](const Monitor& monitor) {
    const formula::Prediction prediction =
        prediction_of(result, rows ? &*rows : nullptr, population, monitor);
    return std::pair(
        summarised ? prediction.summarise(*result.posterior, kind, probabilities, threads, monitor)
                   : prediction.draws(*result.posterior, kind, threads, monitor),
        prediction.notes());
  });
  return List::create(Named("values") = to_r(values), Named("notes") = to_r(notes));
}

SEXP log_likelihood(const Call& call) {
  const formula::Posterior& posterior = posterior_of(call.result());
  const Index threads = call.whole("threads");
  return to_r(
      call.run([&](const Monitor& monitor) { return posterior.log_likelihood(threads, monitor); }));
}

SEXP loo(const Call& call) {
  const formula::Posterior& posterior = posterior_of(call.result());
  const Index threads = call.whole("threads");
  const formula::CrossValidation found =
      call.run([&](const Monitor& monitor) { return posterior.loo(threads, monitor); });
  return List::create(Named("elpd") = std::vector{found.elpd.estimate, found.elpd.se},
                      Named("p") = std::vector{found.p.estimate, found.p.se},
                      Named("pointwise") = to_r(found.pointwise),
                      Named("draws") = posterior.draws().rows(),
                      Named("warnings") = to_r(found.warnings));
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
  static const std::map<std::string, SEXP (*)(const Call&)> routines{
      {"names", names},
      {"model", model},
      {"sample", sample},
      {"is_loaded", is_loaded},
      {"bytes", bytes},
      {"load", load},
      {"describe", describe},
      {"responses", responses},
      {"summary", summary},
      {"draws", draws},
      {"whole_names", whole_names},
      {"whole_draws", whole_draws},
      {"figures", figures},
      {"predict", predict},
      {"log_likelihood", log_likelihood},
      {"loo", loo}};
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
extern "C" [[gnu::visibility("default")]] void R_init_fmala(DllInfo* library) {
  static const std::array<R_CallMethodDef, 2> routines{
      {{"call_core", reinterpret_cast<DL_FUNC>(fmala::bindings::call_core), 3}, {}}};
  R_registerRoutines(library, nullptr, routines.data(), nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
}
