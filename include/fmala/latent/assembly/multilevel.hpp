#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/group_prior.hpp"
#include "fmala/latent/assembly/hyperparameters.hpp"
#include "fmala/latent/assembly/sum_of_squares.hpp"
#include "fmala/models/multilevel/related_groups.hpp"

namespace fmala::detail {

[[gnu::cold]] inline Grouping grouping_of(const Stack::Placed& part, const RowList& observed) {
  const Part::Levels& levels = *part.levels;
  Grouping group;
  group.levels = part.size / count(levels.order);
  for (const Index term : levels.order) {
    group.first_unknown.push_back(part.first_unknown + term * group.levels);
    group.parameters.push_back(part.first_hyperparameter + term);
  }
  for (Index k = group.terms(); k < count(part.hyperparameters); ++k)
    group.parameters.push_back(part.first_hyperparameter + k);
  group.level = levels.of_row.in(observed);
  return group;
}

/// Empty unless every part that is no coefficient and no group is one.
[[gnu::cold]] inline std::vector<SmoothTerm> smooths_of(const Stack& stack) {
  std::vector<SmoothTerm> all;
  for (const Stack::Placed& part : stack.parts) {
    if (part.levels || count(part.coefficients) == part.size) continue;
    if (!part.dense || part.hyperparameters.empty()) return {};
    for (Index r = 0; r < part.contrasts.size(); ++r) {
      if (part.contrasts[r].size() != 1) return {};
    }
    const auto weigh = [&part](const Vector& theta, double* precisions) {
      std::vector<double> natural, weights(part.weights);
      for (const latent::Hyperparameter& own : part.hyperparameters)
        natural.push_back(own.scale * theta[part.first_hyperparameter + count(natural)]);
      const double log_determinant = part.weigh(natural.data(), weights.data());
      std::fill_n(precisions, part.size, 0.0);
      for (Index r = 0; r < part.contrasts.size(); ++r) {
        const auto [unknown, value] = part.contrasts[r][0];
        precisions[unknown] += weights[part.weight_of[r]] * square(part.scale * value);
      }
      return log_determinant;
    };
    all.push_back({part.first_unknown, part.size, part.first_hyperparameter,
                   count(part.hyperparameters), weigh});
  }
  return all;
}

/// The model as the moves of its groups see it, if it has one predictor.
[[gnu::cold]] inline std::optional<MultilevelModel> as_multilevel(
    const std::shared_ptr<const Assembly>& a, const std::shared_ptr<const AllCoefficients>& all,
    const Hyperparameters& hyper) {
  const Observations& observations = a->likelihoods.first();
  const Likelihood& family = observations.family();
  if (family.predictors() > 1 || !a->likelihoods.is_one_family() || a->stack.has_transforms)
    return {};
  const std::shared_ptr<const Coefficients> coefficients(all, all->each.data());
  MultilevelModel model;
  model.design = {a, &observations.eta().design};
  model.coefficients = coefficients->size();
  model.family_parameters = count(family.hyperparameters);
  model.parameters = hyper.parameters();
  for (const Stack::Placed& part : a->stack.parts) {
    if (part.levels) model.groups.push_back(grouping_of(part, family.observed));
    if (part.levels || count(part.coefficients) == part.size) continue;
    model.other_unknowns.emplace_back(part.first_unknown, part.first_unknown + part.size);
    for (Index k = 0; k < count(part.hyperparameters); ++k)
      model.other_hyperparameters.push_back(part.first_hyperparameter + k);
  }
  model.smooths = smooths_of(a->stack);
  const auto natural = [&family](const Vector& theta) {
    Vector own = slice(theta, 0, count(family.hyperparameters));
    for (Index k = 0; k < own.size(); ++k) own[k] *= family.hyperparameters[k].scale;
    return family.omitted.empty() ? own : family.whole_theta(own.data(), own.size());
  };
  model.likelihood = [&observations, natural](const Vector& theta, const Vector& x,
                                              const RowOutputs& out) {
    return observations.evaluate_rows(natural(theta), x, out);
  };
  if (family.quadratic && !model.other_unknowns.empty())
    model.quick_likelihood =
        [squares = std::make_shared<const SumOfSquares>(observations, a->pattern()),
         scale = observations.eta().scale, natural](const Vector& theta, const Vector& x) {
          Vector products;
          return -squares->at(x, products) * std::pow(scale / natural(theta)[0], 2) / 2;
        };
  model.likelihood_constant = [&observations, natural,
                               prior = hyper.family_prior](const Vector& theta) {
    const Vector own = natural(theta);
    return observations.constant(own) + (prior ? prior(own.data()) : 0);
  };
  for (const latent::Hyperparameter& h : hyper.list())
    model.lower_bounds.push_back(std::max(h.lower, h.prior.lower) / h.scale);
  model.prior = [list = hyper.list()](Index k, double value) {
    const latent::Hyperparameter& h = list[k];
    const bool inside = value > std::max(h.lower, h.prior.lower) / h.scale &&
                        value < std::min(h.upper, h.prior.upper) / h.scale;
    return inside ? h.prior.log_density(value * h.scale) : -infinity;
  };
  model.coefficient_prior = [coefficients](const Vector& x, double* gradient) {
    return coefficients->add(x, gradient, nullptr);
  };
  model.coefficient_precision = [coefficients](const Vector& x) {
    return coefficients->precision(x);
  };
  model.draw_normal_prior = [coefficients](const Vector& x, const Vector& origin, Rng& rng,
                                           double* gradient) {
    return coefficients->draw_normal_prior(x, origin, rng, gradient);
  };
  model.prior_is_normal = coefficients->priors_are<NormalPrior>();
  if (family.quadratic && coefficients->priors_are<NormalPrior, StudentPrior>())
    model.response = [&observations](Index k) { return observations.scaled_response(k); };
  if (const std::vector<double>& weights = observations.responses().weights(); !weights.empty())
    model.weights = weights.data();
  return model;
}

inline bool has_only_groups_and_some_related(const Stack& stack) {
  bool any = false;
  for (const Stack::Placed& part : stack.parts) {
    if (!part.group && count(part.coefficients) < part.size) return false;
    any = any || (part.group && !part.levels);
  }
  return any;
}

/// Without its two functions.
[[gnu::cold]] inline RelatedGroups related_groups(const Assembly& a) {
  RelatedGroups own{.precision = std::vector<std::vector<RelatedGroups::Entry>>(a.stack.unknowns),
                    .is_quadratic = a.likelihoods.first().family().quadratic};
  a.contrasts.for_entries(a.pattern(), [&](int row, int column, int weight, double value) {
    own.precision[row].push_back({column, weight, value});
    if (row != column) own.precision[column].push_back({row, weight, value});
  });
  for (const Stack::Placed& part : a.stack.parts) {
    const Index terms = part.group ? count(part.group->per) : 0;
    for (Index k = 0; k < terms; ++k)
      own.terms.push_back({part.first_hyperparameter + k,
                           part.first_unknown + k * part.size / terms, part.size / terms});
  }
  return own;
}

}  // namespace fmala::detail
