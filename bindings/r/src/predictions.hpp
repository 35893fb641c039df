#pragma once

#include "call.hpp"

// The routines that speak of rows: their responses, predictions and likelihoods.
namespace fmala::bindings::predictions {

using formula::Monitor;
using Rcpp::List;
using Rcpp::Named;

inline SEXP response(const Call& call) {
  const hosts::ResponseColumns found = hosts::response_of(call.model());
  return List::create(Named("values") = found.values, Named("trials") = found.trials,
                      Named("censoring") = found.censoring,
                      Named("is_censored") = found.is_censored(),
                      Named("digest") = to_r(found.digest));
}

inline formula::detail::Question question_of(const Call& call) {
  return {hosts::kind_named(call.text("kind")),
          call.has("seed") ? std::optional<std::uint64_t>(call.whole("seed")) : std::nullopt,
          call.has("parameter") ? call.text("parameter") : "", call.flag("per_trial")};
}

/// The draws, or with `probabilities` their summaries.
inline SEXP predict(const Call& call) {
  const formula::Posterior& posterior = call.posterior();
  std::optional<formula::Frame> frame;
  if (call.has("columns")) frame = frame_of(call["columns"], "newdata");
  const hosts::Rows rows{frame ? &*frame : nullptr, call.flag("population"),
                         call.flag("allow_new_levels")};
  const auto probabilities =
      call.has("probabilities") ? std::optional(doubles_of(call["probabilities"])) : std::nullopt;
  const formula::detail::Question question = question_of(call);
  const Index threads = call.whole("threads");
  const hosts::Answer answer = call.run([&](const Monitor& monitor) {
    return hosts::predict(posterior, rows, question, probabilities, threads, monitor);
  });
  return List::create(Named("values") = to_r(answer.values), Named("notes") = to_r(answer.notes),
                      Named("warnings") = to_r(answer.warnings),
                      Named("categories") = to_r(answer.categories));
}

inline SEXP predict_grid(const Call& call) {
  const formula::Posterior& posterior = call.posterior();
  const formula::Frame grid = frame_of(call["columns"], "the reference grid");
  const formula::detail::Question question = question_of(call);
  const Index threads = call.whole("threads");
  const hosts::GridDraws found = call.run([&](const Monitor& monitor) {
    return hosts::predict_grid(posterior, grid, question, threads, monitor);
  });
  return List::create(Named("draws") = to_r(found.draws),
                      Named("departures") = to_r(found.departures));
}

inline SEXP completed_and_new_responses(const Call& call) {
  const formula::Posterior& posterior = call.posterior();
  const Index data_sets = call.whole("data_sets"), seed = call.whole("seed");
  return to_r(call.run([&](const Monitor& monitor) {
    return hosts::completed_and_new_responses(posterior, data_sets, seed, monitor);
  }));
}

inline SEXP log_likelihood(const Call& call) {
  const formula::Posterior& posterior = call.posterior();
  const Index threads = call.whole("threads");
  return to_r(
      call.run([&](const Monitor& monitor) { return posterior.log_likelihood(threads, monitor); }));
}

inline SEXP loo(const Call& call) {
  const formula::Posterior& posterior = call.posterior();
  const Index threads = call.whole("threads");
  const formula::CrossValidation found =
      call.run([&](const Monitor& monitor) { return posterior.loo(threads, monitor); });
  return List::create(Named("elpd") = std::vector{found.elpd.estimate, found.elpd.se},
                      Named("p") = std::vector{found.p.estimate, found.p.se},
                      Named("pointwise") = to_r(found.pointwise),
                      Named("draws") = posterior.draws().rows(),
                      Named("warnings") = to_r(found.warnings));
}

inline Routines routines() {
  return {{"response", response},
          {"predict", predict},
          {"predict_grid", predict_grid},
          {"completed_and_new_responses", completed_and_new_responses},
          {"log_likelihood", log_likelihood},
          {"loo", loo}};
}

}  // namespace fmala::bindings::predictions
