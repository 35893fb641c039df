#include "formula/hosts/prediction.hpp"

#include "formula/checks/one_draw.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/intervals.hpp"

namespace fmala::formula::hosts {

Prediction::Kind kind_named(const std::string& name) {
  using Kind = Prediction::Kind;
  static const std::map<std::string, Kind> kinds{{"linear", Kind::linear},
                                                 {"link", Kind::link},
                                                 {"mean", Kind::mean},
                                                 {"response", Kind::response},
                                                 {"probabilities", Kind::probabilities}};
  if (!kinds.contains(name))
    throw std::invalid_argument("kind is '" + name +
                                "'; it must be linear, link, mean, response or probabilities");
  return kinds.at(name);
}

Answer predict(const Posterior& posterior, const Rows& rows, const detail::Question& question,
               const std::optional<std::vector<double>>& probabilities, Index threads,
               const Monitor& monitor) {
  const detail::Fitted& fitted = detail::fitted_of(posterior.model());
  const bool needs_trials =
      question.kind == Prediction::Kind::response ||
      (question.kind == Prediction::Kind::mean &&
       (!question.per_trial || fitted.formula.is_truncated()) && question.parameter.empty());
  return detail::monitored(monitor, "predicting", [&] {
    const detail::NewTable table(fitted, rows.frame != nullptr ? *rows.frame : fitted.frame,
                                 {.population = rows.population, .reads_trials = needs_trials});
    const detail::Remarks& said = table.remarks();
    if (!rows.allow_new_levels && !said.new_levels.empty())
      throw Error(Error::Kind::data, said.new_levels + ", and allow_new_levels is false");
    const detail::Draws draws{fitted.model, posterior.draws()};
    return Answer{probabilities ? intervals_of(table, draws, question, *probabilities, threads)
                                : draws_of(table, draws, question, threads),
                  said.notes, said.warnings_in_parts,
                  detail::categories_in(question, fitted.model)};
  });
}

GridDraws predict_grid(const Posterior& posterior, const Frame& grid,
                       const detail::Question& question, Index threads, const Monitor& monitor) {
  const detail::Fitted& fitted = detail::fitted_of(posterior.model());
  const bool is_linear = question.kind == Prediction::Kind::linear;
  if (const auto& family = fitted.model.observations().family();
      family.is_categorical() && question.parameter.empty())
    throw Error(Error::Kind::model,
                "a categorical model has marginal means for one category's log odds at a time; "
                "name it, as in dpar = \"" +
                    family.mu().name + '"');
  return detail::monitored(monitor, "predicting", [&] {
    detail::NewTable table(
        fitted, grid,
        {.population = true, .reads_trials = !is_linear && fitted.formula.is_truncated()});
    const detail::Draws draws{fitted.model, posterior.draws()};
    GridDraws found;
    if (is_linear) found.departures = table.take_departures(detail::Answerer(question, draws));
    found.draws = draws_of(table, draws, question, threads);
    if (!is_linear || !fitted.model.observations().family().is_ordinal()) return found;
    Index s = 0;
    for (const fmala::detail::RowLaw& law : draws.laws()) {
      const double threshold = fmala::detail::mean(fmala::detail::all(law.theta()));
      for (Index row = 0; row < found.draws.cols(); ++row) found.draws(s, row) -= threshold;
      ++s;
    }
    return found;
  });
}

Matrix completed_and_new_responses(const Posterior& posterior, Index data_sets, std::uint64_t seed,
                                   const Monitor& monitor) {
  const detail::Fitted& fitted = detail::fitted_of(posterior.model());
  Rng rng(seed);
  const auto chosen =
      static_cast<Index>(uniform(rng) * static_cast<double>(posterior.draws().rows()));
  Matrix values(1, posterior.draws().cols());
  for (Index k = 0; k < values.size(); ++k) values(k) = posterior.draws()(chosen, k);
  const detail::Draws one{fitted.model, values};
  return detail::monitored(monitor, "predicting", [&] {
    const detail::NewTable table(fitted, fitted.frame, {});
    const detail::NewTable::Predictors predictors_in = table.predictors(one);
    Matrix predictors(std::ssize(fitted.design.row_numbers),
                      std::ssize(fitted.design.predictors()));
    for (Index row = 0; row < predictors.rows(); ++row) {
      const std::vector<std::vector<double>> own = predictors_in(row);
      for (Index j = 0; j < predictors.cols(); ++j)
        predictors(row, j) = own[j][0] + table.offset(j, row);
    }
    detail::OneDraw draw(fitted.model, one.laws()[0], std::move(predictors));
    Matrix all(1 + data_sets, std::ssize(draw.family().observed));
    for (Index k = 0; k < all.cols(); ++k) {
      fmala::detail::poll_at(k);
      const Index row = draw.family().observed[k];
      const fmala::detail::RowLaw& law = draw.law_of(row);
      all(0, k) = draw.completed()[row];
      for (Index s = 1; s <= data_sets; ++s) all(s, k) = law.draw(draw.family().facts(row), rng);
    }
    return all;
  });
}

}  // namespace fmala::formula::hosts
