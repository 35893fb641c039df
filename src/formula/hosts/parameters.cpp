#include "formula/hosts/parameters.hpp"

#include "formula/fitted.hpp"
#include "formula/layout.hpp"
#include "formula/terms/group.hpp"

namespace fmala::formula::hosts {
namespace {

using detail::Group;
using detail::Predictor;
using detail::Terms;

using TermsOfGrouping = std::vector<std::pair<const Terms*, const Group*>>;

std::vector<const Terms*> predictors_of(const Model& model) {
  std::vector<const Terms*> all;
  for (const detail::Design& design : detail::fitted_of(model).designs) {
    for (const Terms* own : design.predictors()) all.push_back(own);
  }
  return all;
}

std::vector<TermsOfGrouping> terms_by_grouping(const Model& model) {
  std::vector<TermsOfGrouping> all;
  for (const Terms* predictor : predictors_of(model)) {
    for (const auto& term : predictor->terms) {
      const auto* const group = dynamic_cast<const Group*>(term.get());
      if (group == nullptr) continue;
      const auto found = std::find_if(all.begin(), all.end(), [&](const TermsOfGrouping& own) {
        return own[0].second->levels == group->levels && own[0].second->of_row == group->of_row &&
               own[0].second->name == group->name;
      });
      (found == all.end() ? all.emplace_back() : *found).emplace_back(predictor, group);
    }
  }
  return all;
}

std::vector<LabelledColumn> columns_of(const Terms& predictor, const Group& group) {
  std::vector<LabelledColumn> columns;
  for (DesignColumn& own :
       detail::design_columns(*predictor.formula, group.intercept, group.slopes))
    columns.push_back({predictor.prefix, std::move(own)});
  return columns;
}

/// Of the coefficient with the same column as a slope, or of the intercept; -1 if there is none.
Index place_of_coefficient(const Terms& predictor, const Predictor* slope) {
  if (slope == nullptr) return predictor.coefficients->place.parameter;
  for (const Predictor& x : predictor.coefficients->predictors) {
    if (x.parts == slope->parts) return x.place;
  }
  return -1;
}

/// One column of a table by levels: a coefficient, if there is one, plus multiples of some effects.
struct Sum {
  Index coefficient;
  std::vector<std::pair<Index, double>> effects{};  // the place of each one's first level
};

Index thresholds_in(const latent::Model& model) {
  return model.observations().family().thresholds();
}

}  // namespace

std::vector<Coefficient> coefficients_of(const Model& model) {
  const detail::Fitted& fitted = detail::fitted_of(model);
  std::vector<Coefficient> all;
  for (Index k = 0; k < thresholds_in(fitted.model); ++k)
    all.push_back({{"", {fmala::detail::join({fmala::detail::threshold_name, "[", k + 1, "]"})}},
                   fitted.model.row_law().first_parameter() + k});
  for (const Terms* own : predictors_of(model)) {
    const Index intercept = own->coefficients->place.parameter;
    if (intercept >= 0) all.push_back({{own->prefix, {"intercept"}}, intercept});
    const std::vector<Predictor>& slopes = own->coefficients->predictors;
    std::vector<DesignColumn> columns = detail::design_columns(*own->formula, false, slopes);
    for (std::size_t j = 0; j < slopes.size(); ++j)
      all.push_back({{own->prefix, std::move(columns[j])}, slopes[j].place});
    for (const auto& term : own->terms) {
      if (!term->coefficient().empty())
        all.push_back({{own->prefix, {term->coefficient()}}, term->place.parameter});
    }
  }
  return all;
}

std::vector<Grouping> groupings_of(const Model& model) {
  std::vector<Grouping> all;
  for (const TermsOfGrouping& terms : terms_by_grouping(model)) {
    Grouping own{terms[0].second->name, terms[0].second->levels};
    for (const auto& [predictor, group] : terms) {
      const std::vector<LabelledColumn> columns = columns_of(*predictor, *group);
      own.columns.insert(own.columns.end(), columns.begin(), columns.end());
      own.correlated =
          own.correlated || group->place.shared || (group->correlated && columns.size() > 1);
    }
    all.push_back(std::move(own));
  }
  return all;
}

LevelDraws draws_by_level(const Posterior& posterior, std::size_t grouping, bool coefficients) {
  const Model& model = posterior.model();
  const TermsOfGrouping terms = terms_by_grouping(model).at(grouping);
  const Index levels = std::ssize(terms[0].second->levels);
  LevelDraws found;
  std::vector<Sum> sums;
  for (const Coefficient& own :
       coefficients ? coefficients_of(model) : std::vector<Coefficient>()) {
    found.columns.push_back(own);
    sums.push_back({own.place});
  }
  for (const auto& [predictor, group] : terms) {
    const std::vector<LabelledColumn> columns = columns_of(*predictor, *group);
    std::size_t intercept = 0;  // among the sums
    for (Index a = 0; a < std::ssize(columns); ++a) {
      const Predictor* const slope =
          group->intercept && a == 0 ? nullptr : &group->slopes[a - (group->intercept ? 1 : 0)];
      const Index place = place_of_coefficient(*predictor, slope),
                  first = group->place.effect + a * levels;
      const std::size_t k =
          std::find_if(sums.begin(), sums.end(),
                       [&](const Sum& sum) { return place >= 0 && sum.coefficient == place; }) -
          sums.begin();
      if (k == sums.size()) {
        found.columns.push_back(columns[a]);
        sums.push_back({-1});
      }
      sums[k].effects.emplace_back(first, 1);
      if (slope == nullptr) intercept = k;
      if (coefficients && slope != nullptr && slope->origin != 0)
        sums[intercept].effects.emplace_back(first, -slope->origin);
    }
  }
  const detail::Draws draws{detail::fitted_of(model).model, posterior.draws()};
  found.draws.resize(draws.size(), std::ssize(sums) * levels);
  std::fill_n(found.draws.data(), found.draws.size(), 0);
  for (Index column = 0; column < found.draws.cols(); ++column) {
    const Sum& sum = sums[column / levels];
    double* const out = &found.draws(0, column);
    if (sum.coefficient >= 0) detail::add_times(1, draws.of(sum.coefficient), draws.size(), out);
    for (const auto& [first, weight] : sum.effects)
      detail::add_times(weight, draws.of(first + column % levels), draws.size(), out);
  }
  return found;
}

Variation variation_of(const Model& model, const Matrix& parameters, std::size_t grouping) {
  std::vector<Index> sds;
  std::map<std::pair<Index, Index>, Index>
      correlations;  // the place of each pair's, by those of their sds
  const TermsOfGrouping terms = terms_by_grouping(model).at(grouping);
  for (const auto& [predictor, group] : terms) {
    const Index own = std::ssize(group->slopes) + (group->intercept ? 1 : 0);
    for (Index j = 0; j < own; ++j) sds.push_back(group->place.parameter + j);
    const auto [first, k] =
        group->place.shared.value_or(detail::Place::Shared{group->place.parameter, own});
    for (Index j = 0, next = first + k; j < k && group->correlated; ++j) {
      for (Index i = j + 1; i < k; ++i) correlations[{first + j, first + i}] = next++;
    }
  }
  const Index k = std::ssize(sds), n = parameters.rows();
  Variation found{Matrix(n, k), Matrix(n, k * k), Matrix(n, k * k)};
  for (Index entry = 0; entry < k * k; ++entry) {
    const Index i = entry % k, j = entry / k;
    const auto pair = correlations.find(std::minmax(sds[i], sds[j]));
    for (Index s = 0; s < n; ++s) {
      const double own = i == j ? 1 : pair == correlations.end() ? 0 : parameters(s, pair->second);
      found.sds(s, i) = parameters(s, sds[i]);
      found.correlations(s, entry) = own;
      found.covariances(s, entry) = own * parameters(s, sds[i]) * parameters(s, sds[j]);
    }
  }
  return found;
}

std::vector<double> variances_of_groupings(const Model& model, const Matrix& parameters) {
  const detail::Design& design = detail::fitted_of(model).response("").design;
  const Vector ones = fmala::detail::filled(std::ssize(design.row_numbers), 1),
               zeros = fmala::detail::filled(ones.size());
  std::vector<double> all;
  for (const TermsOfGrouping& terms : terms_by_grouping(model)) {
    std::vector<Vector> columns;
    for (const auto& [predictor, group] : terms) {
      if (group->intercept) columns.push_back(predictor == &design ? ones : zeros);
      for (const Predictor& x : group->slopes)
        columns.push_back(
            predictor == &design
                ? fmala::detail::plus_scaled(fmala::detail::to_vector(x.values), -x.origin, ones)
                : zeros);
    }
    const Matrix covariances = variation_of(model, parameters, all.size()).covariances;
    double& total = all.emplace_back();
    for (Index entry = 0, k = std::ssize(columns); entry < k * k; ++entry)
      total += fmala::detail::mean(fmala::detail::column(covariances, entry)) *
               fmala::detail::dot(columns[entry % k], columns[entry / k]) /
               static_cast<double>(ones.size());
  }
  return all;
}

std::vector<Array> arrays_of(const Model& model) {
  const latent::Model& own = detail::fitted_of(model).model;
  std::vector<Array> all;
  if (thresholds_in(own) > 0)
    all.push_back({fmala::detail::threshold_name, {}, own.row_law().first_parameter()});
  for (Index k = 1; k <= thresholds_in(own); ++k) all[0].labels.push_back(std::to_string(k));
  Index first = own.parameter_count();
  for (const fmala::detail::Stack::Placed& part : own.stack().parts) {
    for (const auto& [name, labels] : part.arrays)
      all.push_back({name, labels, std::exchange(first, first + std::ssize(labels))});
  }
  return all;
}

Index parameter_count(const Model& model) {
  return detail::fitted_of(model).model.parameter_count();
}

}  // namespace fmala::formula::hosts
