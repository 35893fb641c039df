#include "formula/terms/coefficients.hpp"

#include <fmala/latent/components/coefficients.hpp>

namespace fmala::formula::detail {

Coefficients::Coefficients(Training& training)
    : intercept(training.side.fixed.intercept ||
                training.family.support == FamilyKind::Support::ordered) {
  const Formula& f = training.variables.formula();
  for (const Product& term : training.side.fixed.list) {
    if (term.size() == 1 && f.variables[term[0]].spelling(true) == f.response.spelling(true))
      f.fail(f.variables[term[0]], "the response cannot be its own predictor");
  }
  predictors = training.predictors.columns_of({intercept, training.side.fixed.list});
}

void Coefficients::add_to(std::vector<latent::Component>& components) const {
  if (intercept) components.push_back(latent::intercept());
  for (const Predictor& x : predictors) components.push_back(latent::linear(x.name, x.values));
}

Effects Coefficients::build(const Variables& rows, Remarks& /*remarks*/) const {
  return [this, columns = NewPredictors(predictors, rows)](const Draws& draws) {
    const Index first =
        draws.index_of(predictors.empty() ? "intercept" : "beta_" + predictors[0].name);
    const Index constant = draws.index_of("intercept");  // thresholds take its place
    return [&, first, constant](Index row, double* eta) {
      if (constant < std::ssize(draws.names)) add_times(1, draws.of(constant), draws.size(), eta);
      Index next = first;
      for (const Predictor& x : predictors)
        add_times(columns.value(x, row), draws.of(next++), draws.size(), eta);
    };
  };
}

/// Slopes are drawn for one sd of their predictors, so that they share an axis in any units.
void Coefficients::draw(Figures& figures) const {
  const Summary& all = figures.all;
  std::vector<Index> rows(predictors.empty() ? 0 : predictors[0].values.size());
  std::iota(rows.begin(), rows.end(), 0);
  for (const Predictor& x : predictors) {
    const bool binary =
        std::all_of(x.values.begin(), x.values.end(), [](double v) { return v == 0 || v == 1; });
    figures.coefficients.push_back(
        {&all.rows[figures.index_of("beta_" + x.name)],
         binary ? 1 : fmala::detail::Spread(fmala::detail::to_vector(x.values), rows).sd});
  }
  if (const Index own = figures.index_of("intercept");
      own >= 0 && predictors.empty() && figures.prefix.empty())
    figures.drawn["coefficients"] = draw_intervals({{&all.rows[own], 1}}, "eta").svg();
}

}  // namespace fmala::formula::detail
