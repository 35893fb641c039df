#include "formula/terms/coefficients.hpp"

#include <fmala/latent/components/coefficients.hpp>

#include "formula/figures/intervals.hpp"

namespace fmala::formula::detail {

Coefficients::Coefficients(Training& training)
    : intercept(training.variables.formula().fixed.intercept) {
  const Formula& f = training.variables.formula();
  for (const Product& term : f.fixed.list) {
    if (term.size() == 1 && f.variables[term[0]].spelling(true) == f.response.spelling(true))
      f.fail(f.variables[term[0]], "the response cannot be its own predictor");
  }
  predictors = training.predictors.columns_of(f.fixed);
}

void Coefficients::add_to(std::vector<latent::Component>& components) const {
  if (intercept) components.push_back(latent::intercept());
  for (const Predictor& x : predictors) components.push_back(latent::linear(x.name, x.values));
}

Effects Coefficients::build(const Variables& rows, Remarks& /*remarks*/) const {
  return [this, columns = NewPredictors(predictors, rows)](const Draws& draws) {
    return [&](Index row, double* eta) {
      Index next = 0;
      if (intercept) add_times(1, draws.of(next++), draws.size(), eta);
      for (const Predictor& x : predictors)
        add_times(columns.value(x, row), draws.of(next++), draws.size(), eta);
    };
  };
}

/// Slopes are drawn for one sd of their predictors, so that they share an axis in any units.
void Coefficients::draw(Figures& figures) const {
  const std::filesystem::path path = figures.folder / "coefficients.svg";
  const Summary& all = figures.all;
  std::vector<Index> rows(predictors.empty() ? 0 : predictors[0].values.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<Interval> intervals;
  const Statistics* row = all.rows.data() + (intercept ? 1 : 0);
  for (const Predictor& x : predictors) {
    const bool binary =
        std::all_of(x.values.begin(), x.values.end(), [](double v) { return v == 0 || v == 1; });
    intervals.push_back(
        {row++, binary ? 1 : fmala::detail::Spread(fmala::detail::to_vector(x.values), rows).sd});
  }
  if (!intervals.empty()) {
    draw_intervals(intervals, "change in eta, for a level or for one sd of a number").write(path);
  } else if (intercept) {
    draw_intervals({{all.rows.data(), 1}}, "eta").write(path);
  }
}

}  // namespace fmala::formula::detail
