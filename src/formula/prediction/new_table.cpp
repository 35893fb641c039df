#include "formula/prediction/new_table.hpp"

#include <fmala/core/parallel.hpp>

#include "formula/additions.hpp"
#include "formula/incomplete_rows.hpp"
#include "formula/offset.hpp"
#include "formula/prediction/correlated_noise.hpp"
#include "formula/terms/residuals.hpp"
#include "formula/uses.hpp"

namespace fmala::formula::detail {
namespace {

bool has_columns_of(const Variables& variables, const Node& node) {
  const std::vector<std::string>& names = variables.frame().names();
  if (node.kind == Node::Kind::name)
    return !text::find_name(names, node.text).empty() || is_infinity(node, names) ||
           named_constant(node, names);
  return std::all_of(node.children.begin(), node.children.end(),
                     [&](const Node& child) { return has_columns_of(variables, child); });
}

void keep_fitted_rows(const Design& fitted, Variables& variables) {
  std::vector<bool> unwanted(variables.rows(), true);
  for (const Index number : fitted.row_numbers) unwanted[number - 1] = false;
  variables.leave_out(unwanted);
}

}  // namespace

NewTable::NewTable(const Submodel& model, const Frame& frame, const Reading& reading)
    : model_(model), all_rows_(static_cast<Index>(frame.rows())) {
  const Formula& formula = model.formula;
  const Design& fitted = model.design;
  const bool is_fitted_frame = &frame == &model.frame;
  const Formula used = reading.terms.applied_to(formula);
  Variables variables(used, frame, fitted.learned);
  if (is_fitted_frame) keep_fitted_rows(fitted, variables);
  remarks_.notes = leave_out_missing_predictors(variables);
  places_.assign(variables.places().begin(), variables.places().end());
  for (const Terms* own : fitted.predictors()) {
    predictors_.push_back({own->prefix});
    if (places_.empty()) continue;
    predictors_.back().offset = offset_of(variables, *own->side, fitted.family);
    if (!is_fitted_frame)
      predictors_.back().departures = own->coefficients->departures(variables, remarks_);
    for (const auto& term : own->terms) {
      if (term->is_in(used)) predictors_.back().terms.push_back(term->build(variables, remarks_));
    }
  }
  extra_.assign(variables.rows(), formula.errors || fitted.family.is_of_hazards() ? 0 : 1);
  if (!places_.empty() && !fitted.response.strata.empty()) {
    const std::vector<Index> strata = read_strata(variables, fitted.family).value().index;
    extra_.assign(strata.begin(), strata.end());
  }
  if (!places_.empty()) place_residuals(variables);
  if (!places_.empty() && formula.mean) mean_data_ = data_of_mean(variables);
  if (places_.empty() || !reading.reads_trials) return;
  if (formula.errors) read_errors(variables, *formula.errors);
  if (!fitted.response.trials.empty()) read_trials(variables);
  if (formula.is_truncated()) read_bounds(variables, model.family());
}

void NewTable::place_residuals(const Variables& variables) {
  const auto& correlated = model_.model.likelihoods().correlated();
  if (correlated && correlated->structure().blocks.empty()) {
    for (const Index place : places_)
      residuals_.push_back({static_cast<std::uint64_t>(place), model_.number});
  }
  for (const auto& term : model_.design.terms) {
    const auto* const own = dynamic_cast<const CorrelatedVisits*>(term.get());
    if (own == nullptr || !own->is_in(variables.formula())) continue;
    const auto [visits, subjects] = own->read(variables);
    for (std::size_t row = 0; row < variables.rows(); ++row)
      residuals_.push_back({digest_of(subjects.levels[subjects.index[row]]), visits.index[row]});
  }
}

void NewTable::read_bounds(const Variables& variables, const fmala::detail::Likelihood& family) {
  const auto ends = [&](const std::optional<Node>& node, double otherwise) {
    if (node && has_columns_of(variables, *node)) return read_bound(variables, *node);
    if (node)
      remarks_.note("there is no " + node->spelling() +
                    ", so each row is predicted without that bound");
    return std::vector<double>(variables.rows(), otherwise);
  };
  const Formula& formula = variables.formula();
  const std::vector<double> least = ends(formula.least, -INFINITY),
                            most = ends(formula.most, INFINITY);
  for (std::size_t row = 0; row < least.size(); ++row) {
    const fmala::detail::Bounds& own =
        bounds_.emplace_back(family.bounds_including(least[row], most[row], extra_[row]));
    if (own.lower >= own.upper)
      variables.reject(formula.most ? *formula.most : *formula.least, row,
                       "leaves no response between the bounds");
  }
}

void NewTable::read_trials(const Variables& variables) {
  const Node trials = variables.formula().trials_of_row();
  if (!has_columns_of(variables, trials)) {
    remarks_.note("there is no " + trials.spelling() + ", so each row is predicted for one trial");
    return;
  }
  extra_ = variables.numbers(trials, Missing::allow);
  for (std::size_t row = 0; row < extra_.size(); ++row) {
    if (extra_[row] < 0 || extra_[row] > std::floor(extra_[row]))
      variables.reject(trials, row, "is not a whole number of trials");
  }
}

void NewTable::read_errors(const Variables& variables, const Node& errors) {
  if (!has_columns_of(variables, errors))
    return remarks_.note("there is no " + errors.spelling() +
                         ", so each row is predicted with a standard error of 0");
  extra_ = variables.numbers(errors, Missing::allow);
  for (std::size_t row = 0; row < extra_.size(); ++row) {
    if (extra_[row] < 0)
      variables.reject(errors, row, "is negative, and a standard error cannot be");
  }
}

NewTable::Predictors NewTable::predictors(const Draws& draws) const {
  const auto named = std::make_shared<std::vector<Draws>>(predictors_.size(), draws);
  std::vector<std::vector<AddEffects>> terms(predictors_.size());
  for (std::size_t j = 0; j < terms.size(); ++j) {
    (*named)[j].prefix = predictors_[j].prefix;
    for (const Effects& term : predictors_[j].terms) terms[j].push_back(term((*named)[j]));
  }
  return [this, named, all = std::move(terms)](Index row) {
    std::vector<std::vector<double>> values(all.size(), std::vector<double>(named->front().size()));
    for (std::size_t j = 0; j < all.size(); ++j) {
      for (const AddEffects& add : all[j]) add(row, values[j].data());
    }
    if (model_.formula.mean) add_mean_function(row, values);
    return values;
  };
}

void NewTable::add_mean_function(Index row, std::vector<std::vector<double>>& values) const {
  const Index first_parameter = model_.family().kernel_predictors();
  model_.family().mean_function->add_values(
      std::ssize(values[0]), values[0].data(),
      [&](Index first, Index size, auto& parameters, auto& data) {
        for (std::size_t j = 0; j < data.size(); ++j) data[j].values.fill(mean_data_[j][row]);
        for (Index j = first_parameter; j < std::ssize(values); ++j) {
          for (Index k = 0; k < size; ++k)
            parameters[j - first_parameter].values[k] = values[j][first + k] + offset(j, row);
        }
      });
}

Matrix NewTable::take_departures(const Answerer& answer) {
  for (Index j = 0; j < std::ssize(predictors_); ++j) {
    if (!answer.needs(j) || predictors_[j].departures.empty()) continue;
    const auto departures = std::exchange(predictors_[j].departures, {});
    Matrix all(all_rows_, std::ssize(departures.begin()->second));
    std::fill_n(all.data(), all.size(), 0);
    for (const auto& [row, own] : departures) {
      for (Index k = 0; k < all.cols(); ++k) all(places_[row], k) = own[k];
    }
    return all;
  }
  return {};
}

void NewTable::for_rows(const Draws& draws, const Question& question, Index threads,
                        const Visit& visit, const std::function<void(Index, Index)>& finish) const {
  const Answerer answer(question, draws);
  const Predictors predictors_in = predictors(draws);
  std::optional<CorrelatedNoise> noise;
  if (!residuals_.empty() && question.kind == Prediction::Kind::response)
    noise.emplace(draws, question.seed.value_or(1));
  const auto predict = [&](Index row) {
    std::vector<double> offsets;
    for (Index j = 0; j < std::ssize(predictors_); ++j) {
      if ((answer.needs(j) || model_.formula.mean) && predictors_[j].departures.contains(row))
        return;
      offsets.push_back(offset(j, row));
    }
    RowDraws out = answer(
        predictors_in(row), offsets,
        {extra_[row], bounds_.empty() ? fmala::detail::Bounds() : bounds_[row]}, places_[row],
        noise ? noise->at(residuals_[row].block, residuals_[row].position, draws.size())
              : Vector());
    visit(places_[row], out);
  };
  const auto row_at = [&](Index place) {
    return std::lower_bound(places_.begin(), places_.end(), place) - places_.begin();
  };
  for (Index first = 0; first < all_rows_; first += rows_at_once) {
    if (first > 0) fmala::detail::poll();
    const Index start = row_at(first);
    std::atomic<bool> failed = false;
    fmala::detail::parallel_for(row_at(first + rows_at_once) - start, threads, failed,
                                [&](Index k) { predict(start + k); });
    if (finish) finish(first, std::min(first + rows_at_once, all_rows_));
  }
}

}  // namespace fmala::formula::detail
