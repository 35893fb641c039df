#include "formula/hosts/prediction.hpp"

#include "formula/checks/one_draw.hpp"
#include "formula/comparison/row_likelihoods.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/intervals.hpp"

namespace fmala::formula::hosts {

namespace {

void require_allowed(const detail::Remarks& said, const Rows& rows) {
  if (!rows.allow_new_levels && !said.new_levels.empty())
    throw Error(Error::Kind::data, said.new_levels + ", and allow_new_levels is false");
}

detail::OneDraw at_random_draw(const Posterior& posterior, const std::string& response, Rng& rng) {
  const detail::Submodel& fitted = detail::fitted_of(posterior.model()).response(response);
  const auto chosen =
      static_cast<Index>(uniform(rng) * static_cast<double>(posterior.draws().rows()));
  Matrix values(1, posterior.draws().cols());
  for (Index k = 0; k < values.size(); ++k) values(k) = posterior.draws()(chosen, k);
  const detail::Draws one{fitted.model, values};
  const detail::NewTable table(fitted, fitted.frame, {});
  const detail::NewTable::Predictors predictors_in = table.predictors(one);
  Matrix predictors(std::ssize(fitted.design.row_numbers), std::ssize(fitted.design.predictors()));
  for (Index row = 0; row < predictors.rows(); ++row) {
    const std::vector<std::vector<double>> own = predictors_in(row);
    for (Index j = 0; j < predictors.cols(); ++j)
      predictors(row, j) = own[j][0] + table.offset(j, row);
  }
  return {one, std::move(predictors)};
}

}  // namespace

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

std::shared_ptr<const detail::NewRows> read_rows(const Model& model, const Rows& rows,
                                                 const detail::Question& question) {
  const detail::Fitted& fitted = detail::fitted_of(model);
  const bool needs_trials =
      question.kind == Prediction::Kind::response ||
      (question.kind == Prediction::Kind::mean &&
       (!question.per_trial || fitted.formulas[0].is_truncated()) && question.parameter.empty());
  auto found = std::make_shared<const detail::NewRows>(
      fitted, rows.frame != nullptr ? *rows.frame : fitted.frame,
      detail::NewTable::Reading{rows.terms, needs_trials}, rows.response);
  require_allowed(found->remarks(), rows);
  return found;
}

Answer predict(const Posterior& posterior, const Rows& rows, const detail::Question& question,
               const std::optional<std::vector<double>>& probabilities, Index threads,
               const Monitor& monitor) {
  return detail::monitored(monitor, "predicting", [&] {
    const auto table = read_rows(posterior.model(), rows, question);
    return Answer{
        probabilities ? intervals_of(*table, posterior.draws(), question, *probabilities, threads)
                      : draws_of(*table, posterior.draws(), question, threads),
        table->remarks().notes, table->remarks().warnings_in_parts, table->labels(question)};
  });
}

Answer log_likelihood(const Posterior& posterior, const Rows& rows, Index threads,
                      const Monitor& monitor) {
  const detail::Fitted& fitted = detail::fitted_of(posterior.model());
  const Frame& frame = rows.frame != nullptr ? *rows.frame : fitted.frame;
  return detail::monitored(monitor, "the log likelihood", [&] {
    const detail::RowLikelihoods own(fitted, frame, rows.terms, rows.response);
    require_allowed(own.remarks(), rows);
    Answer all{Matrix(posterior.draws().rows(), frame.rows()),
               own.remarks().notes,
               own.remarks().warnings_in_parts,
               {}};
    std::fill_n(all.values.data(), all.values.size(), NAN);
    own.for_all_rows(posterior.draws(), threads, [&](Index k, std::span<double> logs) {
      std::copy(logs.begin(), logs.end(), &all.values(0, own.places()[k]));
    });
    return all;
  });
}

GridDraws predict_grid(const Posterior& posterior, const Frame& grid, const std::string& response,
                       const detail::Question& question, Index threads, const Monitor& monitor) {
  const detail::Submodel& fitted = detail::fitted_of(posterior.model()).response(response);
  const bool is_linear = question.kind == Prediction::Kind::linear;
  if (const auto& family = fitted.model.observations().family();
      family.is_categorical() && question.parameter.empty())
    throw Error(Error::Kind::model,
                "a categorical model has marginal means for one category's log odds at a time; "
                "name it, as in dpar = \"" +
                    family.mu().name + '"');
  return detail::monitored(monitor, "predicting", [&] {
    detail::NewTable table(fitted, grid,
                           {.terms = detail::KeptTerms::of_population(),
                            .reads_trials = !is_linear && fitted.formula.is_truncated()});
    const detail::Draws draws{fitted.model, posterior.draws()};
    GridDraws found;
    if (is_linear) found.departures = table.take_departures(detail::Answerer(question, draws));
    found.draws.resize(draws.size(), table.rows());
    std::fill_n(found.draws.data(), found.draws.size(), NAN);
    table.for_rows(draws, question, threads, [&](Index place, detail::RowDraws& row) {
      std::copy_n(row[question.kind].data(), draws.size(), &found.draws(0, place));
    });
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

Matrix completed_and_new_responses(const Posterior& posterior, const std::string& response,
                                   Index data_sets, std::uint64_t seed, const Monitor& monitor) {
  return detail::monitored(monitor, "predicting", [&] {
    Rng rng(seed);
    detail::OneDraw draw = at_random_draw(posterior, response, rng);
    Matrix all(1 + data_sets, std::ssize(draw.family().observed));
    for (Index k = 0; k < all.cols(); ++k) {
      fmala::detail::poll_at(k);
      all(0, k) = draw.completed()[draw.family().observed[k]];
      draw.draw_responses(draw.family().observed[k], rng, std::span(&all(0, k) + 1, data_sets));
    }
    return all;
  });
}

std::vector<double> quantile_residuals(const Posterior& posterior, const std::string& response,
                                       std::uint64_t seed, const Monitor& monitor) {
  constexpr Index simulated = 1999;  // of each row, which tell residuals apart up to 3.3
  return detail::monitored(monitor, "predicting", [&] {
    Rng rng(seed);
    detail::OneDraw draw = at_random_draw(posterior, response, rng);
    if (draw.family().is_categorical())
      throw Error(Error::Kind::model, "categories with no order have no residuals");
    std::vector<double> residuals, others(simulated);
    for (const Index row : draw.family().observed) {
      fmala::detail::poll_at(row);
      draw.draw_responses(row, rng, others);
      const double y = draw.completed()[row];
      const auto below = std::count_if(others.begin(), others.end(),
                                       [y](double own) { return own < y; }),
                 tied = std::count(others.begin(), others.end(), y);
      residuals.push_back(fmala::detail::normal_quantile(
          (static_cast<double>(below) + uniform(rng) * static_cast<double>(tied + 1)) /
          (simulated + 1)));
    }
    return residuals;
  });
}

}  // namespace fmala::formula::hosts
