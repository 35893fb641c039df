#pragma once

#include "formula/comparison/row_likelihoods.hpp"

namespace fmala::formula::detail {

/// Of CrossValidation::pointwise.
enum PointwiseColumn : Index { elpd, mcse, effective_parameters, pareto_k, ess, pointwise_columns };

/// Above it, a row's weights are unreliable at so many draws.
inline double highest_pareto_k(Index draws) {
  constexpr double heaviest_tail = 0.7;  // past it, no feasible number of draws is enough
  return std::min(heaviest_tail, 1 - 1 / std::log10(static_cast<double>(draws)));
}

/// Over all the rows, or over those that were `scored`.
inline CrossValidation totalled(Matrix pointwise, std::vector<std::string> warnings,
                                const std::vector<bool>& scored = {}) {
  const auto total_of = [&](Index column) -> CrossValidation::Total {
    std::vector<double> values;
    for (Index k = 0; k < pointwise.rows(); ++k) {
      if (scored.empty() || scored[k]) values.push_back(pointwise(k, column));
    }
    const double mean = fmala::detail::mean(values), n = static_cast<double>(values.size());
    double squares = 0;
    for (const double value : values) squares += square(value - mean);
    return {n * mean, std::sqrt(n * squares / (n - 1))};
  };
  return {total_of(elpd), total_of(effective_parameters), std::move(pointwise),
          std::move(warnings)};
}

}  // namespace fmala::formula::detail
