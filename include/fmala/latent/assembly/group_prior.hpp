#pragma once

#include "fmala/latent/assembly/correlations.hpp"
#include "fmala/latent/relationship.hpp"

namespace fmala::detail {

/// Weights for the squares of a level's k unknowns, and then of their pairwise differences. The
/// result includes `log_lkj_factor`.
inline double weigh_correlated(const double* theta, const std::vector<double>& per,
                               const std::vector<Index>& order, double levels, double* weights) {
  const Index k = count(per);
  const std::vector<double> l = correlation_factor(theta + k, k);
  std::vector<double> inverse(k * k);  // of the covariance's factor, by columns
  double total = log_lkj_factor(theta + k, k);
  for (Index j = 0; j < k; ++j) {
    double* const column = &inverse[j * k];
    for (Index i = j; i < k; ++i)
      column[i] =
          ((i == j ? 1 / (theta[order[j]] * per[order[j]]) : 0) - dot(&l[i * k], column, i)) /
          l[i * k + i];
    total += 2 * levels * std::log(column[j]);
    weights[order[j]] = (1 + Part::margin) * dot(column, column, k);
  }
  for (Index j = 0, pair = k; j < k; ++j) {
    for (Index i = j + 1; i < k; ++i, ++pair) {
      weights[pair] = -dot(&inverse[i * k], &inverse[j * k], k);
      for (const Index end : {order[i], order[j]})
        weights[end] += Part::margin * std::abs(weights[pair]) - weights[pair];
    }
  }
  return total;
}

/// The distribution of a group's effects. Its unknowns are each term's in turn.
struct GroupPrior {
  std::string name;
  std::string id;  // that it shares with other terms of the group; or empty
  std::shared_ptr<const Relatives> related;  // null if the levels are independent
  std::vector<std::string> terms{};
  std::vector<double> per{};  // an unknown is an effect times this

  /// Gives it to a part that has its sds. With an `order`, the terms are correlated.
  [[gnu::cold]] void give_to(Part& part, const std::vector<Index>& order) const {
    const Index k = count(per), levels = part.size / k;
    std::vector<std::vector<Forms::Entry>> weighed;  // the combination of terms under each weight
    for (Index a = 0; a < k; ++a) weighed.push_back({{a, 1}});
    for (Index j = 0; j < count(order); ++j) {
      for (Index i = j + 1; i < k; ++i) weighed.push_back({{order[j], 1}, {order[i], -1}});
    }
    Forms independent;
    for (Index level = 0; level < levels && !related; ++level) independent.add({{level, 1}});
    add_contrasts(weighed, related ? related->added : independent, part);
    if (related && related->subtracted.size() > 0)
      add_contrasts(weighed, related->subtracted, part);
    if (!order.empty()) add_correlations(part, "cor_" + name, terms, order);
    part.weigh = [own = per, order, n = static_cast<double>(levels), added = count(weighed),
                  all = part.weights](const double* theta, double* weights) {
      double total = order.empty() ? 0 : weigh_correlated(theta, own, order, n, weights);
      for (Index a = 0; a < count(own) && order.empty(); ++a)
        total += n * std::log(weights[a] = std::pow(theta[a] * own[a], -2));
      for (Index a = added; a < all; ++a) weights[a] = -weights[a - added];
      return total;
    };
  }

 private:
  [[gnu::cold]] void add_contrasts(const std::vector<std::vector<Forms::Entry>>& weighed,
                                   const Forms& of_levels, Part& part) const {
    for (const std::vector<Forms::Entry>& combination : weighed) {
      for (Index r = 0; r < of_levels.size(); ++r) {
        part.add_contrast(part.weights);
        for (const auto& [term, sign] : combination)
          part.contrasts.extend(of_levels[r], sign, term * (part.size / count(per)));
      }
      ++part.weights;
    }
  }
};

/// Adds another term's effects to a part that several predictors share, whose own scale is 1.
[[gnu::cold]] inline void add_sharer(const Part& own, Part& all, GroupPrior& prior) {
  const GroupPrior& given = *own.group;
  if (given.name != prior.name || given.related != prior.related ||
      (!all.arrays.empty() && own.arrays[0].labels != all.arrays[0].labels))
    fail({"fmala::latent: the terms that share '", prior.id, "' must have the same group, but ",
          prior.name, " and ", given.name, " differ in their levels or in how those are related"});
  all.sharers.push_back({own.predictor, own.component, count(prior.per)});
  all.predictor = std::max(all.predictor, own.predictor);
  for (Part::Loading loading : own.loadings) {
    for (Index& effect : loading.index) effect += all.effects.size();
    if (loading.weights.size() == 0) loading.weights = filled(count(loading.index), 1);
    scale(loading.weights, 1 / own.scale);
    loading.predictor = own.predictor;
    all.loadings.push_back(std::move(loading));
  }
  for (Index k = 0; k < own.effects.size(); ++k) {
    all.effects.add();
    all.effects.extend(own.effects[k], own.scale, all.size);
  }
  all.size += own.size;
  for (Index a = 0; a < count(given.per); ++a) {
    prior.terms.push_back(own.prefix + given.terms[a]);
    prior.per.push_back(given.per[a] / own.scale);
    all.hyperparameters.push_back(own.hyperparameters[a]);
    all.arrays.push_back(own.arrays[a]);
  }
}

/// Makes one part of the groups that share an id, in the place of the first.
[[gnu::cold]] inline void join_shared_groups(std::vector<Part>& parts) {
  for (auto first = parts.begin(); first != parts.end(); ++first) {
    if (!first->group || first->group->id.empty()) continue;
    GroupPrior prior{first->group->name, first->group->id, first->group->related};
    const auto shares = [&](const Part& own) { return own.group && own.group->id == prior.id; };
    if (std::none_of(first + 1, parts.end(), shares)) continue;
    Part all("", 0);
    for (const Part& own : parts) {
      if (shares(own)) add_sharer(own, all, prior);
    }
    all.description = join({"the group ", prior.name, ": ", all.arrays[0].labels.size(),
                            " levels, with ", prior.per.size(), " correlated effects"});
    prior.give_to(all, in_given_order(count(prior.per)));
    *first = std::move(all);
    parts.erase(std::remove_if(first + 1, parts.end(), shares), parts.end());
  }
}

}  // namespace fmala::detail
