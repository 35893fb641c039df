// Each row's log likelihood at the whole draws, and the cross-validation that follows from it.
#include <fmala/core/parallel.hpp>

#include "formula/comparison/pareto_smoothing.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/new_table.hpp"

namespace fmala::formula {
namespace {

using fmala::detail::tile_size;

/// The family's parameters at each draw, as its kernel takes them.
struct KernelParameters {
  explicit KernelParameters(const detail::Draws& draws) {
    for (const fmala::detail::RowLaw& law : draws.laws()) {
      const Vector& own = law.theta();
      if (!draws.model.observations().family().is_ordinal()) {
        thetas.push_back(own);
        intercepts.push_back(0);
        continue;
      }
      Vector& gaps = thetas.emplace_back(own.size() - 1);
      for (Index k = 0; k < gaps.size(); ++k) gaps[k] = own[k + 1] - own[k];
      intercepts.push_back(-fmala::detail::mean(fmala::detail::all(own)));
    }
  }

  std::vector<Vector> thetas;
  std::vector<double> intercepts;  // that the thresholds hold
};

/// Calls visit(k, draws) for the k-th row that has a response, from several threads. Each holds the
/// draws of one tile of rows.
void for_log_likelihoods(const detail::Fitted& fitted, const Posterior& posterior, Index threads,
                         const std::function<void(Index, std::span<double>)>& visit) {
  const detail::Draws draws{fitted.model, posterior.draws()};
  const detail::NewTable table(fitted, fitted.frame, {});
  const detail::NewTable::Predictors predictors_in = table.predictors(draws);
  const fmala::detail::Responses& responses = fitted.model.observations().responses();
  const KernelParameters parameters(draws);

  const auto visit_tile = [&](Index first) {
    const Index rows = std::min(tile_size, responses.rows() - first);
    const Index* const observed = &responses.family().observed[first];
    std::vector<std::vector<std::vector<double>>> values;  // by row, predictor and draw
    for (Index k = 0; k < rows; ++k) values.push_back(predictors_in(observed[k]));
    std::vector<fmala::detail::TileRow> at(values[0].size()), partials(at.size() + 1);
    std::vector<double> logs(rows * draws.size());
    for (Index s = 0; s < draws.size(); ++s) {
      for (Index j = 0; j < std::ssize(at); ++j) {
        for (Index k = 0; k < rows; ++k)
          at[j].values[k] = values[k][j][s] + table.offset(j, observed[k]) +
                            (j == 0 ? parameters.intercepts[s] : 0);
      }
      responses.differentiate(parameters.thetas[s], first, at, /*curved=*/false, partials.data());
      for (Index k = 0; k < rows; ++k) logs[k * draws.size() + s] = partials[0].values[k];
    }
    responses.add_constants(parameters.thetas, first, logs.data());
    for (Index k = 0; k < rows; ++k)
      visit(first + k, std::span(logs).subspan(k * draws.size(), draws.size()));
  };
  constexpr Index tiles_at_once = 32;  // under a second, between two polls
  const Index tiles = (responses.rows() + tile_size - 1) / tile_size;
  for (Index first = 0; first < tiles; first += tiles_at_once) {
    fmala::detail::poll();
    std::atomic<bool> failed = false;
    fmala::detail::parallel_for(std::min(tiles_at_once, tiles - first), threads, failed,
                                [&](Index k) { visit_tile((first + k) * tile_size); });
  }
}

CrossValidation::Total total_of(const Matrix& pointwise, Index column) {
  const fmala::detail::Values values = fmala::detail::column(pointwise, column);
  const double mean = fmala::detail::mean(values), n = static_cast<double>(values.size());
  double squares = 0;
  for (const double value : values) squares += square(value - mean);
  return {n * mean, std::sqrt(n * squares / (n - 1))};
}

}  // namespace

Matrix Posterior::log_likelihood(Index threads, const Monitor& monitor) const {
  Matrix all(draws_.rows(), detail::fitted_of(model_).model.observations().rows());
  detail::monitored(monitor, "the log likelihood", [&] {
    for_log_likelihoods(
        detail::fitted_of(model_), *this, threads,
        [&](Index k, std::span<double> own) { std::copy(own.begin(), own.end(), &all(0, k)); });
  });
  return all;
}

CrossValidation Posterior::loo(Index threads, const Monitor& monitor) const {
  enum { elpd, mcse, p, pareto_k, ess, columns };
  Matrix pointwise(detail::fitted_of(model_).model.observations().rows(), Index{columns});
  detail::monitored(monitor, "cross-validating", [&] {
    for_log_likelihoods(
        detail::fitted_of(model_), *this, threads, [&](Index k, std::span<double> own) {
          const detail::LeftOut row = detail::leave_out_row(own);
          Index column = 0;
          for (const double value : {row.elpd, row.mcse, row.p, row.pareto_k, row.ess})
            pointwise(k, column++) = value;
        });
  });
  constexpr double heaviest_tail = 0.7;  // past it, no feasible number of draws is enough
  const double limit =
      std::min(heaviest_tail, 1 - 1 / std::log10(static_cast<double>(draws_.rows())));
  const fmala::detail::Values shapes = fmala::detail::column(pointwise, pareto_k);
  std::vector<std::string> warnings;
  if (const Index high =
          std::count_if(shapes.begin(), shapes.end(), [&](double k) { return k > limit; });
      high > 0)
    warnings.push_back(fmala::detail::join(
        {"Pareto k is above ", fmala::detail::fixed(limit, 2), " for ", high, " of ", shapes.size(),
         " rows, so their elpd is unreliable. The fit depends much on each, as it does on an "
         "outlier or on a row with an effect of its own."}));
  return {total_of(pointwise, elpd), total_of(pointwise, p), std::move(pointwise),
          std::move(warnings)};
}

}  // namespace fmala::formula
