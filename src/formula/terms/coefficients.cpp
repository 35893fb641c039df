#include "formula/terms/coefficients.hpp"

#include <fmala/latent/components/coefficients.hpp>
#include <fmala/latent/components/horseshoe.hpp>

namespace fmala::formula::detail {

Coefficients::Coefficients(Training& training)
    : intercept(training.side.fixed.intercept || training.family.is_of_hazards() ||
                (training.family.support == FamilyKind::Support::ordered &&
                 !training.variables.formula().mean)) {
  const Formula& f = training.variables.formula();
  for (const Product& term : training.side.fixed.list) {
    if (term.size() == 1 && f.variables[term[0]].spelling(true) == f.response.spelling(true))
      f.fail(f.variables[term[0]], "the response cannot be its own predictor");
  }
  const std::string name =
      training.side.parameter ? training.side.parameter->text + "_beta" : "beta";
  horseshoe = training.sources.horseshoe({name, training.response.name + '_' + name});
  if (horseshoe) training.predictors.limit = most_terms;
  predictors = training.predictors.columns_of({intercept, training.side.fixed.list});
}

void Coefficients::add_to(std::vector<latent::Component>& components) const {
  if (intercept) components.push_back(latent::intercept());
  std::vector<latent::Slope> shrunk;
  for (const Predictor& x : predictors)
    horseshoe
        ? shrunk.push_back({x.name, x.values})
        : components.push_back(made_when_needed([&x] { return latent::linear(x.name, x.values); }));
  if (horseshoe) components.push_back(latent::horseshoe(std::move(shrunk), *horseshoe));
}

void Coefficients::locate(std::span<const Place> places) {
  if (intercept) place = places.front();
  for (Index j = 0; j < std::ssize(predictors); ++j)
    predictors[j].place =
        horseshoe ? places.back().parameter + j : places[j + (intercept ? 1 : 0)].parameter;
}

Effects Coefficients::build(const Variables& rows, Remarks& /*remarks*/) const {
  return [this, columns = NewPredictors(predictors, rows)](const Draws& draws) {
    return [&](Index row, double* eta) {
      if (place.parameter >= 0) add_times(1, draws.of(place.parameter), draws.size(), eta);
      for (const Predictor& x : predictors)
        add_times(columns.value(x, row), draws.of(x.place), draws.size(), eta);
    };
  };
}

std::map<Index, std::vector<double>> Coefficients::departures(const Variables& rows,
                                                              Remarks& remarks) const {
  std::map<Index, std::vector<double>> found;
  if (aliases.empty()) return found;
  NewPredictors columns(predictors, rows);
  for (const Alias& alias : aliases) columns.read(alias.column, rows);
  const Alias* first = nullptr;
  for (Index row = 0; row < static_cast<Index>(rows.rows()); ++row) {
    fmala::detail::poll_at(row);
    const auto value_of = [&](const Predictor& x) { return columns.value(x, row); };
    for (std::size_t k = 0; k < aliases.size(); ++k) {
      const double own = aliases[k].departure(value_of, predictors);
      if (own == 0) continue;
      found.try_emplace(row, aliases.size()).first->second[k] = own;
      if (first == nullptr) first = &aliases[k];
    }
  }
  if (first != nullptr)
    remarks.warn(
        {join({place_of(rows.frame(), rows.places()[found.begin()->first]),
               ": the prediction is missing, since it needs the coefficient of ",
               first->column.name, ", which the fitted rows cannot estimate (", found.size(),
               " such rows)"}),
         "for an empty cell, leave the interaction out, or make it a group, as in (1 | a:b)"});
  return found;
}

/// Slopes are drawn for one sd of their predictors, so that they share an axis in any units.
void Coefficients::draw(Figures& figures) const {
  const Summary& all = figures.all;
  const auto rows = fmala::detail::RowList::up_to(figures.model.likelihoods().rows());
  const std::size_t before = figures.coefficients.size();
  for (const Predictor& x : predictors) {
    const bool binary =
        std::all_of(x.values.begin(), x.values.end(), [](double v) { return v == 0 || v == 1; });
    figures.coefficients.push_back(
        {&all.rows[x.place],
         binary ? 1 : fmala::detail::Spread(fmala::detail::to_vector(x.values), rows).sd});
  }
  if (horseshoe) {
    constexpr std::size_t most_shown = 30;  // the largest
    const auto size = [](const Interval& own) { return std::abs(own.per * own.row->mean); };
    std::stable_sort(figures.coefficients.begin() + static_cast<Index>(before),
                     figures.coefficients.end(),
                     [&](const Interval& a, const Interval& b) { return size(a) > size(b); });
    figures.coefficients.resize(std::min(figures.coefficients.size(), before + most_shown));
  }
  if (place.parameter >= 0 && predictors.empty() && figures.prefix.empty())
    figures.drawn["coefficients"] = draw_intervals({{&all.rows[place.parameter], 1}}, "eta").svg();
}

}  // namespace fmala::formula::detail
