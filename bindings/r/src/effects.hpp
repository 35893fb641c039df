#pragma once

#include "predictions.hpp"

// The routines for effects, averages and the like.
namespace fmala::bindings::effects {

using formula::Monitor;
using predictions::Asked;
using Rcpp::List;
using Rcpp::Named;

/// Its rows count from 1.
inline List list_of(const hosts::Values& values) {
  std::vector<double> rows;
  for (const Index row : values.rows) rows.push_back(static_cast<double>(row + 1));
  return List::create(Named("rows") = rows, Named("numbers") = values.numbers);
}

inline SEXP effect_columns(const Call& call) {
  const hosts::EffectColumns found = hosts::effect_columns(call.model());
  List usual;
  for (const std::vector<std::string>& own : found.usual) usual.push_back(to_r(own));
  return List::create(Named("all") = to_r(found.all), Named("discrete") = to_r(found.discrete),
                      Named("usual") = usual);
}

inline SEXP effect_grid(const Call& call) {
  List all;
  for (const hosts::Values& own :
       hosts::effect_grid(frame_of(call["columns"], "the data"), call.texts("varied"),
                          call.texts("discrete"), call.whole("points")))
    all.push_back(list_of(own));
  return all;
}

inline SEXP changes(const Call& call) {
  const formula::Column column = column_of(call["column"]);
  const bool discrete = call.flag("is_discrete");
  List all;
  for (const hosts::Change& own : call.flag("is_slope")
                                      ? std::vector{hosts::slope(column, discrete)}
                                      : hosts::comparisons(column, discrete))
    all.push_back(List::create(Named("label") = to_r(own.label), Named("from") = list_of(own.from),
                               Named("to") = list_of(own.to), Named("per") = own.per));
  return all;
}

inline SEXP average(const Call& call) {
  const Asked own(call);
  const std::vector<double> groups = call.numbers("groups");
  hosts::Averaging averaging{
      {groups.begin(), groups.end()}, call.numbers("weights"), call.flag("sums")};
  std::optional<formula::Frame> baseline;
  if (call.has("baseline")) {
    averaging.baseline = &baseline.emplace(frame_of(call["baseline"], "newdata"));
    averaging.per = call.numbers("per").at(0);
  }
  return predictions::list_of(call.run([&](const Monitor& monitor) {
    return hosts::average(own.posterior, own.rows, own.question, averaging, monitor);
  }));
}

inline SEXP survival_times(const Call& call) {
  return Rcpp::wrap(hosts::survival_times(call.model(), call.text_or_none("response")));
}

inline SEXP hazard_ratios(const Call& call) {
  const hosts::HazardRatios found =
      hosts::hazard_ratios(call.model(), call.result().draws, call.text_or_none("response"));
  return List::create(Named("columns") = to_r(found.columns), Named("draws") = to_r(found.draws));
}

inline SEXP explained_variance(const Call& call) {
  const Asked own(call);
  return to_r(call.run([&](const Monitor& monitor) {
    return hosts::explained_variance(own.posterior, own.rows, monitor);
  }));
}

inline SEXP forecast(const Call& call) {
  const Asked own(call);
  const hosts::Forecast found = call.run(
      [&](const Monitor& monitor) { return hosts::forecast(own.posterior, own.rows, monitor); });
  return List::create(Named("labels") = to_r(std::vector{found.time.label, found.response}),
                      Named("dates") = found.time.dates,
                      Named("data") = List::create(Named("time") = found.fitted_times,
                                                   Named("observed") = found.observed),
                      Named("new") = List::create(
                          Named("time") = found.times, Named("mean") = found.mean,
                          Named("mean_q05") = found.mean_q05, Named("mean_q95") = found.mean_q95,
                          Named("q05") = found.q05, Named("q95") = found.q95));
}

inline Routines routines() {
  return {{"effect_columns", effect_columns},
          {"effect_grid", effect_grid},
          {"changes", changes},
          {"average", average},
          {"survival_times", survival_times},
          {"hazard_ratios", hazard_ratios},
          {"explained_variance", explained_variance},
          {"forecast", forecast}};
}

}  // namespace fmala::bindings::effects
