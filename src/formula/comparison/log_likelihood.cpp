// Each row's log likelihood at the whole draws, and the cross-validation that follows from it.

#include "formula/comparison/cross_validation.hpp"
#include "formula/comparison/pareto_smoothing.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"

namespace fmala::formula {

Matrix Posterior::log_likelihood(Index threads, const Monitor& monitor) const {
  Matrix all(draws_.rows(), std::ssize(model_.observed_rows()));
  detail::monitored(monitor, "the log likelihood", [&] {
    detail::RowLikelihoods(detail::fitted_of(model_), model_.frame())
        .for_all_rows(draws_, threads, [&](Index k, std::span<double> own) {
          std::copy(own.begin(), own.end(), &all(0, k));
        });
  });
  return all;
}

CrossValidation Posterior::loo(Index threads, const Monitor& monitor) const {
  using enum detail::PointwiseColumn;
  Matrix pointwise(std::ssize(model_.observed_rows()), Index{pointwise_columns});
  detail::monitored(monitor, "cross-validating", [&] {
    detail::RowLikelihoods(detail::fitted_of(model_), model_.frame())
        .for_all_rows(draws_, threads, [&](Index k, std::span<double> own) {
          const detail::LeftOut row = detail::leave_out_row(own);
          Index column = 0;
          for (const double value : {row.elpd, row.mcse, row.p, row.pareto_k, row.ess})
            pointwise(k, column++) = value;
        });
  });
  const double limit = detail::highest_pareto_k(draws_.rows());
  const fmala::detail::Values shapes = fmala::detail::column(pointwise, pareto_k);
  std::vector<std::string> warnings;
  if (const Index high =
          std::count_if(shapes.begin(), shapes.end(), [&](double k) { return k > limit; });
      high > 0)
    warnings.push_back(fmala::detail::join(
        {"Pareto k is above ", fmala::detail::fixed(limit, 2), " for ", high, " of ", shapes.size(),
         " rows, so their elpd is unreliable. The fit depends much on each, as it does on an "
         "outlier or on a row with an effect of its own. Refit for those rows, or use kfold."}));
  return detail::totalled(std::move(pointwise), std::move(warnings));
}

}  // namespace fmala::formula
