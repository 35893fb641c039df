#pragma once

#include <numeric>
#include <optional>

#include "fmala/adapt/metric/fisher_fit.hpp"
#include "fmala/adapt/variables/rule_step.hpp"

namespace fmala::detail {

/// The coordinates that a fit leaves furthest from Gaussian, from the worst on.
inline std::vector<Index> worst_coordinates(const Matrix& residuals, Index most) {
  std::vector<std::pair<double, Index>> sizes;
  for (Index i = 0; i < residuals.cols(); ++i) sizes.emplace_back(-mean_square(residuals, i), i);
  std::sort(sizes.begin(), sizes.end());
  std::vector<Index> worst;
  for (Index k = 0; k < std::min(most, count(sizes)); ++k) worst.push_back(sizes[k].second);
  return worst;
}

/// One round of improving a change of variables: each coordinate may gain parents, and then its
/// rule takes a step. A parent scales a coordinate if it predicts the product of that coordinate
/// and its residual gradient.
template <class M = Matrix>
class RuleSearch {
 public:
  /// `fit` is of the visits under that change, and `model` has them as they are.
  RuleSearch(const ChangeOfVariables& change, const FisherFit<M>& fit, const Evidence& evidence,
             const Cloud& model, double least_gain)
      : fit_(fit),
        evidence_(evidence),
        model_(model),
        least_gain_(least_gain),
        d_(model.values.cols()),
        candidates_(worst_coordinates(fit.residuals, std::max(fewest_candidates, most_pairs / d_))),
        residuals_(with_scaled_columns(fit.stretched(fit.residuals, -1),
                                       [&](Index i) { return 1 / fit.metric.sds[i]; })),
        shrinkage_(residuals_.rows(), d_) {
    for (Index i = 0; i < d_; ++i) rules_.push_back({i, model.means[i]});
    for (const Rule& rule : change.rules) rules_[rule.coordinate] = rule;
    for (const Rule& rule : rules_) {
      if (rule.scales.empty()) rules_[rule.coordinate].intercept = model.means[rule.coordinate];
      for (Index k = 0; k < shrinkage_.rows(); ++k)
        shrinkage_(k, rule.coordinate) =
            rule.scales.empty() ? 0 : 1 - std::exp(-rule.log_scale(evidence.visits[k]->position));
    }
    screen();
  }

  ChangeOfVariables improved() {
    // The clearest cases go first, since a child can no longer be its parent's parent.
    std::vector<std::pair<double, Index>> order;
    for (Index i = 0; i < d_; ++i) order.emplace_back(-greatest(as_scale_, i), i);
    std::sort(order.begin(), order.end());
    for (const auto& own : order) improve(rules_[own.second]);
    return in_order();
  }

  /// On a bent ridge, a coordinate's residual follows the square of another. Nothing if none does.
  std::optional<ChangeOfVariables> with_curves() {
    constexpr double clear = 0.3;  // a squared correlation
    constexpr Index most_curves = 2;
    const M as_curve = correlations(standardised(entrywise(parents_, parents_)), residuals_);
    const double least = std::max(clear, stricter * any_bar_ / evidence_.trajectories);
    std::vector<std::pair<double, Index>> order;
    for (Index i = 0; i < d_; ++i) order.emplace_back(-greatest(as_curve, i), i);
    std::sort(order.begin(), order.end());
    bool found = false;
    for (const auto& own : order) {
      Rule& rule = rules_[own.second];
      const Index c = best_parent(rule.coordinate, rule.curves,
                                  [&](Index k) { return as_curve(k, rule.coordinate) - least; });
      if (c < 0 || count(rule.curves) == most_curves) continue;
      rule.curves.push_back({candidates_[c], model_.means[candidates_[c]]});
      improve(rule, /*may_add_scales=*/false);
      found = true;
    }
    return found ? std::optional(in_order()) : std::nullopt;
  }

  /// In a deep funnel a few points outweigh all others, and those steps are too short. But the log
  /// of a gradient's size has no outliers, and falls as its coordinate's scale rises. Nothing if no
  /// candidate predicts much of that.
  std::optional<ChangeOfVariables> with_deep_funnels() {
    M logs = fit_.cloud.gradients;
    for (Index i = 0; i < d_; ++i) {
      for (Index k = 0; k < logs.rows(); ++k)
        logs(k, i) = std::log(std::abs(logs(k, i) + fit_.cloud.gradient_means[i]) +
                              std::numeric_limits<double>::min());
    }
    centre_columns(logs);
    const M covariances = cross_product(parents_, logs);
    const double root_n = std::sqrt(static_cast<double>(logs.rows()));
    std::vector<std::pair<double, Index>> order;
    for (Index i = 0; i < d_; ++i) order.emplace_back(-mean_square(logs, i), i);
    std::sort(order.begin(), order.end());
    bool found = false;
    for (const auto& own : order) {
      const Index i = own.second;
      const double least =
          std::max(deep, std::sqrt(-own.first * stricter * any_bar_ / evidence_.trajectories));
      const Index c = best_parent(i, std::vector<Rule::Scale>(), [&](Index k) {
        return std::abs(covariances(k, i)) / root_n - least;
      });
      if (c >= 0) found = deepen(rules_[i], c, -covariances(c, i) / root_n) || found;
    }
    return found ? std::optional(in_order()) : std::nullopt;
  }

 private:
  /// Screening a pair of a candidate and a coordinate takes a product over the points. With more
  /// unknowns than allow all pairs, those furthest from Gaussian are the candidates.
  static constexpr Index fewest_candidates = 128, most_pairs = 400'000;
  /// Enough for a horseshoe's effect, or a slope that is correlated with an intercept.
  static constexpr Index most_scales = 5, most_locations = 3, new_scales = 2;
  /// A parent of many children is preferred by this power of its correlations' sum.
  static constexpr double preference_for_shared = 0.2;
  /// Than the usual bar, for a parent that is chosen by another measure than its step's.
  static constexpr double stricter = 3;
  static constexpr double deep = 0.5;  // the change in a log scale, over one sd of its parent

  Index candidates() const { return count(candidates_); }
  double sd(Index i) const { return std::sqrt(mean_square(model_.values, i)); }

  static double greatest(const M& m, Index j) {
    return *std::max_element(&m(0, j), &m(0, j) + m.rows());
  }

  static M standardised(M m) {
    centre_columns(m);
    return with_scaled_columns(m, [&](Index j) {
      const double squares = dot(column(m, j), column(m, j));
      return squares > 0 ? 1 / std::sqrt(squares) : 0;
    });
  }

  static M entrywise(M a, const M& b) {
    for (Index k = 0; k < a.size(); ++k) a.data()[k] *= b.data()[k];
    return a;
  }

  /// Squared, of each candidate's standardised column with each coordinate's.
  M correlations(const M& of_candidates, M of_coordinates) const {
    M found = cross_product(of_candidates, standardised(std::move(of_coordinates)));
    for (Index k = 0; k < found.size(); ++k) found.data()[k] *= found.data()[k];
    for (Index c = 0; c < candidates(); ++c) found(c, candidates_[c]) = 0;
    return found;
  }

  void screen() {
    M parents(residuals_.rows(), candidates()), units = M::Zero(candidates(), d_);
    for (Index c = 0; c < candidates(); ++c) {
      std::copy_n(&model_.values(0, candidates_[c]), parents.rows(), &parents(0, c));
      units(c, candidates_[c]) = 1;
    }
    parents_ = standardised(std::move(parents));
    as_scale_ = correlations(parents_, entrywise(fit_.cloud.values, residuals_));
    as_location_ = correlations(parents_, entrywise(shrinkage_, residuals_));

    precisions_ = fit_.stretched(std::move(units), -2);
    diagonal_ = filled(d_, 1);
    const LearnedMetric& metric = fit_.metric;
    for (Index k = 0; k < metric.rank(); ++k) {
      const double excess = std::pow(metric.stretches[k], -2) - 1;
      for (Index i = 0; i < d_; ++i) diagonal_[i] += excess * std::pow(metric.axes(i, k), 2);
    }
    children_ = neighbours_ = filled(candidates());
    for (Index i = 0; i < d_; ++i) {
      for (Index c = 0; c < candidates(); ++c) {
        children_[c] += as_scale_(c, i);
        neighbours_[c] += squared_partial(c, i);
      }
    }
    // A parent of many stands out from the lower quartile by six sds of a sum of chance
    // correlations.
    std::vector sorted(children_.data(), children_.data() + candidates());
    std::sort(sorted.begin(), sorted.end());
    many_children_ = sorted[sorted.size() / 4] * (1 + 6 * std::sqrt(2 / static_cast<double>(d_)));
  }

  /// The squared partial correlation of a candidate and a coordinate.
  double squared_partial(Index c, Index i) const {
    return i == candidates_[c]
               ? 0
               : std::pow(precisions_(c, i), 2) / (diagonal_[i] * diagonal_[candidates_[c]]);
  }

  double bar_for_scale(Index parent) const {
    const Index c = std::find(candidates_.begin(), candidates_.end(), parent) - candidates_.begin();
    return c < candidates() && children_[c] > many_children_ ? RuleStep::bar_if_likely : any_bar_;
  }

  bool depends(Index child, Index ancestor) const {
    std::vector<Index> found{child};
    for (std::size_t k = 0; k < found.size(); ++k) {
      for (const Index parent : rules_[found[k]].parents()) {
        if (std::count(found.begin(), found.end(), parent) == 0) found.push_back(parent);
      }
    }
    return std::count(found.begin(), found.end(), ancestor) > 0;
  }

  /// The candidate of most positive merit that is not `present`, and makes no loop; or -1.
  template <class Parents, class Merit>
  Index best_parent(Index i, const Parents& present, Merit merit) const {
    Index best = -1;
    double most = 0;
    for (Index c = 0; c < candidates(); ++c) {
      const Index parent = candidates_[c];
      const auto is_it = [&](const auto& own) { return own.parent == parent; };
      if (!(merit(c) > most) || std::any_of(present.begin(), present.end(), is_it) ||
          depends(parent, i))
        continue;
      best = c;
      most = merit(c);
    }
    return best;
  }

  /// Returns the first that it added, or -1.
  Index add_scales(Rule& rule) const {
    const Index i = rule.coordinate;
    Index first = -1;
    for (Index added = 0; added < new_scales && count(rule.scales) < most_scales; ++added) {
      const Index c = best_parent(i, rule.scales, [&](Index own) {
        const double bar = children_[own] > many_children_ ? RuleStep::bar_if_likely : any_bar_;
        return as_scale_(own, i) * evidence_.trajectories > bar
                   ? as_scale_(own, i) * std::pow(children_[own], preference_for_shared)
                   : 0;
      });
      if (c < 0) break;
      rule.scales.push_back({candidates_[c], model_.means[candidates_[c]], sd(candidates_[c])});
      if (first < 0) first = c;
    }
    return first;
  }

  /// Centred effects are scaled about their common mean. None of them gains by finding that alone,
  /// so each begins with its regression on any neighbour that has many more, and is not a scale.
  void guess_location(Rule& rule, Index scale) const {
    constexpr double least_partial = 0.05, more_neighbours = 1.5;
    const Index i = rule.coordinate;
    double own_neighbours = 0;
    for (Index c = 0; c < candidates(); ++c) own_neighbours += squared_partial(c, i);
    const Index c = best_parent(i, rule.scales, [&](Index own) {
      return neighbours_[own] > more_neighbours * own_neighbours &&
                     children_[own] < children_[scale] / 2
                 ? squared_partial(own, i) - least_partial * least_partial
                 : 0;
    });
    if (c < 0) return;
    const Index parent = candidates_[c];
    rule.locations.push_back(
        {parent, model_.means[parent],
         -precisions_(c, i) / diagonal_[i] * fit_.metric.sds[i] / fit_.metric.sds[parent]});
  }

  void add_location(Rule& rule) const {
    if (count(rule.locations) >= most_locations) return;
    const Index c = best_parent(rule.coordinate, rule.locations, [&](Index own) {
      return as_location_(own, rule.coordinate) * evidence_.trajectories - any_bar_;
    });
    if (c >= 0) rule.locations.push_back({candidates_[c], model_.means[candidates_[c]]});
  }

  void improve(Rule& rule, bool may_add_scales = true) {
    poll();
    const Index i = rule.coordinate;
    const Cloud& cloud = fit_.cloud;
    const double curvature =
        std::max(diagonal_[i] / std::pow(fit_.metric.sds[i], 2), mean_square(cloud.gradients, i));
    const bool had_scales = !rule.scales.empty();
    if (rule.skewing.is_identity()) {
      rule.skewing = {cloud.means[i], std::sqrt(mean_square(cloud.values, i))};
      const double most_gain = mean_square(residuals_, i) / curvature;
      if (!(rule.skewing.sd > 0) || (rule.parents().empty() && most_gain < least_gain_)) return;
    }
    const Index first = may_add_scales ? add_scales(rule) : -1;
    if (had_scales) add_location(rule);
    if (!had_scales && first >= 0) guess_location(rule, first);
    RuleStep step(rule, {evidence_, cloud, column(residuals_, i), curvature, least_gain_});
    for (Rule::Scale& scale : rule.scales) step.add_scale(scale, bar_for_scale(scale.parent));
    if (had_scales) step.add_locations(column(shrinkage_, i), model_.means[i], any_bar_);
    for (Rule::Location& curve : rule.curves)
      step.add_curve(curve, column(shrinkage_, i), any_bar_);
    step.take();
    std::erase_if(rule.curves, [](const Rule::Location& c) { return c.weight == 0; });
    std::erase_if(rule.scales, [](const Rule::Scale& s) { return s.slope == 0 && s.bend == 0; });
    std::erase_if(rule.locations,
                  [&](const Rule::Location& l) { return l.weight == 0 || rule.scales.empty(); });
  }

  /// Adds this change over one sd of a candidate to a rule's log scale. Its location is then where
  /// the narrowest points are.
  bool deepen(Rule& rule, Index c, double change) const {
    const Index parent = candidates_[c];
    auto scale = std::find_if(rule.scales.begin(), rule.scales.end(),
                              [&](const Rule::Scale& s) { return s.parent == parent; });
    if (scale == rule.scales.end()) {
      if (count(rule.scales) == most_scales) return false;
      scale = rule.scales.insert(scale, {parent, model_.means[parent], sd(parent)});
      if (rule.scales.size() == 1) guess_location(rule, c);
    }
    scale->slope += change / scale->sd;
    double total = 0, weights = 0;
    for (const Visit* own : evidence_.visits) {
      const double weight = std::exp(-2 * rule.log_scale(own->position));
      total += weight * (own->position[rule.coordinate] - rule.location(own->position));
      weights += weight;
    }
    rule.intercept += total / weights;
    rule.skewing = {};
    return true;
  }

  ChangeOfVariables in_order() const {
    ChangeOfVariables change;
    std::vector<bool> placed(d_);
    for (Index i = 0; i < d_; ++i) place(i, placed, change);
    return change;
  }

  void place(Index i, std::vector<bool>& placed, ChangeOfVariables& change) const {
    if (placed[i]) return;
    placed[i] = true;
    const Rule& rule = rules_[i];
    for (const Index parent : rule.parents()) place(parent, placed, change);
    if (!rule.scales.empty() || !rule.curves.empty() || !rule.skewing.is_identity())
      change.rules.push_back(rule);
  }

  const FisherFit<M>& fit_;
  const Evidence& evidence_;
  const Cloud& model_;
  double least_gain_;
  Index d_;
  /// As RuleStep has them. The best of d candidates must clear more than chance would give it.
  double any_bar_ = 2 + std::log(static_cast<double>(d_));
  std::vector<Index> candidates_;
  std::vector<Rule> rules_;                // one for each coordinate
  M residuals_, shrinkage_;                // by point and coordinate; the first of the gradient
  M parents_;                              // by point and candidate, with columns of length 1
  M as_scale_, as_location_, precisions_;  // by candidate and coordinate; the last in sds
  Vector diagonal_;                        // of that precision
  Vector children_, neighbours_;  // each candidate's sums of as_scale_, and of its squared partials
  double many_children_ = 0;
};

}  // namespace fmala::detail
