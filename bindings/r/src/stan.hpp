#pragma once

#include <fmala/core/system/paths.hpp>
#include "call.hpp"

// The routines that sample a Stan library, and tell of the run.
namespace fmala::bindings::stan_runs {

using Rcpp::List;
using Rcpp::Named;

inline SEXP sample_stan(const Call& call) {
  const Call more{call["settings"], call.progress};
  const Settings settings = settings_of(more.arguments);
  Options given{.draws = foreign::usual_draws(settings.sampler), .check_derivatives = false};
  if (more.has("target_acceptance"))
    given.target_acceptance = Rcpp::as<double>(more["target_acceptance"]);
  const bool at_zero = more.flag("at_zero");
  const std::string path = call.text("library"), data = call.text("data");
  const std::vector<std::string> initial = texts_of(call["initial"]);
  return pointer_to(call.run([&](const formula::Monitor& monitor) {
    const foreign::StanLibrary library(fmala::detail::path_of(path), data, settings.seed);
    const foreign::Density& density = library.density();
    std::vector<Vector> points(at_zero ? 1 : 0, Vector::Zero(density.dimension()));
    for (const std::string& own : initial) points.push_back(library.to_unconstrained(own));
    given.initial = points;
    return foreign::result_of(density, settings.applied_to(given, monitor),
                              [&](const Options& own) {
                                return foreign::sample_by_gradient(density, settings.sampler, own);
                              });
  }));
}

inline SEXP describe_run(const Call& call) {
  const formula::Result& result = call.result();
  return List::create(Named("sampler") = to_r(result.sampler), Named("chains") = result.chains,
                      Named("draws") = result.draws.rows(),
                      Named("parameters") = to_r(result.names), Named("notes") = to_r(result.notes),
                      Named("warnings") = to_r(hosts::warnings_in_parts(result.summary)));
}

inline SEXP complete_summary(const Call& call) {
  formula::Result& result = *Rcpp::XPtr<formula::Result>(call["result"]).checked_get();
  const Index threads = call.whole("threads");
  return Rcpp::wrap(call.run([&](const formula::Monitor& monitor) {
    result.complete_summary(threads, monitor);
    return true;
  }));
}

inline SEXP sampler_statistics(const Call& call) { return to_r(call.result().sampler_statistics); }

inline Routines routines() {
  return {{"sample_stan", sample_stan},
          {"describe_run", describe_run},
          {"complete_summary", complete_summary},
          {"sampler_statistics", sampler_statistics}};
}

}  // namespace fmala::bindings::stan_runs
