#pragma once

#include "call.hpp"

// The routines that speak of rows: their responses, predictions and likelihoods.
namespace fmala::bindings::predictions {

using formula::Monitor;
using Rcpp::List;
using Rcpp::Named;

/// All that a call says of its rows, read before the work leaves R's thread.
struct Asked {
  explicit Asked(const Call& call)
      : posterior(call.posterior()),
        threads(call.whole("threads")),
        rows{nullptr,
             {!call.flag("some_terms"), call.text_or_none("listed"), call.texts("kept_columns")},
             !call.flag("refuse_new_levels"),
             call.text_or_none("response")},
        question{hosts::kind_named(call.has("kind") ? call.text("kind") : "mean"),
                 call.has("seed") ? std::optional<std::uint64_t>(call.whole("seed")) : std::nullopt,
                 call.text_or_none("parameter"), call.flag("per_trial"), call.numbers("times")} {
    if (call.has("columns")) rows.frame = &frame.emplace(frame_of(call["columns"], "newdata"));
  }
  Asked(const Asked&) = delete;
  Asked& operator=(const Asked&) = delete;

  const formula::Posterior& posterior;
  Index threads;
  std::optional<formula::Frame> frame;
  hosts::Rows rows;
  formula::detail::Question question;
};

inline List list_of(const hosts::Answer& answer) {
  return List::create(Named("values") = to_r(answer.values), Named("notes") = to_r(answer.notes),
                      Named("warnings") = to_r(answer.warnings),
                      Named("categories") = to_r(answer.categories));
}

inline List list_of(const formula::CrossValidation& found, const Asked& asked,
                    const std::vector<Index>& folds = {}) {
  return List::create(Named("elpd") = std::vector{found.elpd.estimate, found.elpd.se},
                      Named("p") = std::vector{found.p.estimate, found.p.se},
                      Named("pointwise") = to_r(found.pointwise),
                      Named("draws") = asked.posterior.draws().rows(),
                      Named("warnings") = to_r(found.warnings),
                      Named("folds") = std::vector<int>(folds.begin(), folds.end()));
}

inline SEXP response_names(const Call& call) { return to_r(hosts::response_names(call.model())); }

inline SEXP response(const Call& call) {
  const hosts::ResponseColumns found =
      hosts::response_of(call.model(), call.text_or_none("response"));
  return List::create(Named("values") = found.values, Named("trials") = found.trials,
                      Named("censoring") = found.censoring,
                      Named("is_censored") = found.is_censored(),
                      Named("digest") = to_r(found.digest),
                      Named("rows") = std::vector<int>(found.rows.begin(), found.rows.end()));
}

/// The draws, or with `probabilities` their summaries.
inline SEXP predict(const Call& call) {
  const Asked own(call);
  const auto probabilities =
      call.has("probabilities") ? std::optional(call.numbers("probabilities")) : std::nullopt;
  return list_of(call.run([&](const Monitor& monitor) {
    return hosts::predict(own.posterior, own.rows, own.question, probabilities, own.threads,
                          monitor);
  }));
}

inline SEXP predict_grid(const Call& call) {
  const Asked own(call);
  const hosts::GridDraws found = call.run([&](const Monitor& monitor) {
    return hosts::predict_grid(own.posterior, own.frame.value(), own.rows.response, own.question,
                               own.threads, monitor);
  });
  return List::create(Named("draws") = to_r(found.draws),
                      Named("departures") = to_r(found.departures));
}

inline SEXP completed_and_new_responses(const Call& call) {
  const Asked own(call);
  const Index data_sets = call.whole("data_sets");
  return to_r(call.run([&](const Monitor& monitor) {
    return hosts::completed_and_new_responses(own.posterior, own.rows.response, data_sets,
                                              own.question.seed.value(), monitor);
  }));
}

inline SEXP quantile_residuals(const Call& call) {
  const Asked own(call);
  return Rcpp::wrap(call.run([&](const Monitor& monitor) {
    return hosts::quantile_residuals(own.posterior, own.rows.response, own.question.seed.value(),
                                     monitor);
  }));
}

inline SEXP log_likelihood(const Call& call) {
  const Asked own(call);
  return list_of(call.run([&](const Monitor& monitor) {
    return hosts::log_likelihood(own.posterior, own.rows, own.threads, monitor);
  }));
}

inline SEXP loo(const Call& call) {
  const Asked own(call);
  const bool refits = call.flag("refits");
  return list_of(call.run([&](const Monitor& monitor) {
    return refits ? hosts::loo_with_refits(own.posterior, own.threads, monitor)
                  : own.posterior.loo(own.threads, monitor);
  }),
                 own);
}

inline SEXP kfold(const Call& call) {
  const Asked own(call);
  const hosts::Folds folds{hosts::folds_named(call.text("folds")), call.whole("count"),
                           call.numbers("key"), own.question.seed.value()};
  const hosts::FoldScores found = call.run([&](const Monitor& monitor) {
    return hosts::kfold(own.posterior, folds, own.threads, monitor);
  });
  return list_of(found.scores, own, found.folds);
}

inline Routines routines() {
  return {{"response_names", response_names},
          {"response", response},
          {"predict", predict},
          {"predict_grid", predict_grid},
          {"completed_and_new_responses", completed_and_new_responses},
          {"quantile_residuals", quantile_residuals},
          {"log_likelihood", log_likelihood},
          {"loo", loo},
          {"kfold", kfold}};
}

}  // namespace fmala::bindings::predictions
