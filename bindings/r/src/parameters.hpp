#pragma once

#include "call.hpp"

// The routines that give a fit's parameters and effects.
namespace fmala::bindings::parameters {

using Rcpp::List;
using Rcpp::Named;

/// Of so many `rows`, or of all.
inline SEXP summary(const Call& call) {
  const std::vector<Statistics>& all = call.result().summary.rows;
  const Index rows = Rf_isNull(call["rows"])
                         ? std::ssize(all)
                         : std::clamp<Index>(call.whole("rows"), 0, std::ssize(all));
  const Summary some{{all.begin(), all.begin() + rows}, {}};
  std::vector<std::string> named;
  for (const Statistics& row : some.rows) named.push_back(row.name);
  return List::create(Named("names") = to_r(named), Named("numbers") = to_r(numbers_of(some)));
}

inline SEXP draws(const Call& call) {
  return to_r(call.result().draws, 0, count_parameters(call.result()));
}

inline SEXP whole_names(const Call& call) { return to_r(call.posterior().names()); }

inline SEXP whole_draws(const Call& call) {
  return to_r(call.posterior().draws(), call.whole("first"), call.whole("columns"));
}

/// Their places count from 1.
inline SEXP coefficients(const Call& call) {
  const std::vector<hosts::Coefficient> all = hosts::coefficients_of(call.model());
  std::vector<double> places;
  for (const hosts::Coefficient& own : all) places.push_back(static_cast<double>(own.place + 1));
  return List::create(
      Named("columns") = to_r(std::vector<hosts::LabelledColumn>(all.begin(), all.end())),
      Named("places") = places);
}

inline SEXP groupings(const Call& call) {
  List all;
  for (const hosts::Grouping& own : hosts::groupings_of(call.model())) {
    all.push_back(List::create(Named("name") = to_r(own.name), Named("levels") = to_r(own.levels),
                               Named("columns") = to_r(own.columns),
                               Named("correlated") = own.correlated));
  }
  return all;
}

inline SEXP draws_by_level(const Call& call) {
  const hosts::LevelDraws found = hosts::draws_by_level(
      call.posterior(), call.whole("grouping") - 1, call.flag("coefficients"));
  return List::create(Named("columns") = to_r(found.columns), Named("draws") = to_r(found.draws));
}

inline SEXP variation(const Call& call) {
  const hosts::Variation found =
      hosts::variation_of(call.model(), call.result().draws, call.whole("grouping") - 1);
  return List::create(Named("sd") = to_r(found.sds), Named("cor") = to_r(found.correlations),
                      Named("cov") = to_r(found.covariances));
}

inline SEXP variances_of_groupings(const Call& call) {
  return Rcpp::wrap(hosts::variances_of_groupings(call.model(), call.result().draws));
}

inline Routines routines() {
  return {{"variances_of_groupings", variances_of_groupings},
          {"summary", summary},
          {"draws", draws},
          {"whole_names", whole_names},
          {"whole_draws", whole_draws},
          {"coefficients", coefficients},
          {"groupings", groupings},
          {"draws_by_level", draws_by_level},
          {"variation", variation}};
}

}  // namespace fmala::bindings::parameters
