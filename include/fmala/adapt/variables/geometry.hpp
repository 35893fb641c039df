#pragma once

#include "fmala/adapt/variables/rule_search.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// What takes a posterior close to a standard normal: a change of variables, and then a metric.
struct Geometry {
  ChangeOfVariables change{};
  LearnedMetric metric{};

  /// Of a rule in one evaluation, as in target/work_model.hpp.
  static constexpr double cost_of_rule = 40;
  double cost() const {
    return metric.cost() + cost_of_rule * static_cast<double>(change.rules.size());
  }

  /// The divergence that a scale removes, and that all do.
  static double funnel_of(const Rule::Scale& s) { return 2 * std::pow(s.slope * s.sd, 2); }
  double funnel() const {
    double total = 0;
    for (const Rule& rule : change.rules) {
      for (const Rule::Scale& s : rule.scales) total += funnel_of(s);
    }
    return total;
  }

  [[gnu::cold]] std::string describe() const {
    const auto so_many = [&](auto has) {
      return std::count_if(change.rules.begin(), change.rules.end(), has);
    };
    std::string learned;
    for (const auto& [kind, rules] :
         {std::pair{"scale", so_many([](const Rule& own) { return !own.scales.empty(); })},
          {"curve", so_many([](const Rule& own) { return !own.curves.empty(); })},
          {"skew", so_many([](const Rule& own) { return !own.skewing.is_identity(); })}}) {
      if (rules == 0) continue;
      learned += learned.empty()
                     ? join({", with a learned ", kind, " for ", rules, " of the unknowns"})
                     : join({" and a learned ", kind, " for ", rules});
    }
    return "the precision is " + metric.describe() + learned;
  }

  [[gnu::cold]] void transfer(Archive& archive, Index dimension) {
    change.transfer(archive, dimension);
    metric.transfer(archive, dimension);
  }
};

/// Improves a geometry with each window of warm-up.
template <class M = Matrix>
class GeometryLearner {
 public:
  /// More axes than these take longer to fit than a dense precision.
  static constexpr Index most_searched = 128;

  /// It begins with a scale that makes the gradient at this point moderate.
  GeometryLearner(const Visit& start, double gradient_cost) : gradient_cost_(gradient_cost) {
    constexpr double power = 0.75;  // between that of a far start, 1/2, and of one in the bulk, 1
    geometry.metric.sds = start.gradient;
    for (double& sd : std::span(geometry.metric.sds.data(), start.gradient.size()))
      sd = 1 / std::max(1.0, std::pow(std::abs(sd), power));
  }

  /// Fisher's divergence of the geometry, on visits that it has not been fitted to.
  double test(const Evidence& evidence) const {
    if (count(evidence.visits) < fewest_visits) return infinity;
    return FisherFit<M>({evidence, geometry.change}, geometry.metric).divergence;
  }

  /// `tested` says how noisy the evidence is.
  void refit(const Evidence& evidence, double tested, Rng& rng) {
    const Index n = count(evidence.visits), d = geometry.metric.sds.size();
    if (n < fewest_visits) return;
    M noise(n, std::min({searched_, d, 2 * (n - 1) / 3}));
    Vector normals(noise.size());
    rng.fill_normal(normals);
    std::copy_n(normals.data(), normals.size(), noise.data());
    Vector corrections;
    const auto fit = [&](const ChangeOfVariables& change) {
      return FisherFit<M>({evidence, change}, geometry.metric,
                          {noise, least_log_variance(tested / evidence.trajectories)}, corrections);
    };
    const Cloud model(evidence, {});
    ChangeOfVariables change = recentred(evidence, model);
    FisherFit<M> best = fit(change);
    const auto take_if_better = [&](ChangeOfVariables other, double share = 1) {
      FisherFit<M> tried = fit(other);
      if (!(tried.divergence < share * best.divergence)) return;
      best = std::move(tried);
      change = std::move(other);
    };
    // Rules that were learned on the way to the bulk may be worse than none.
    if (!change.rules.empty() && !(best.divergence < poor_fit * static_cast<double>(d)))
      take_if_better({});
    if (!std::isfinite(best.divergence)) return;
    const double first = best.divergence;
    const double least_gain = std::max(least_gain_ever, Geometry::cost_of_rule / 4 / step_cost());
    const auto search = [&] { return RuleSearch<M>(change, best, evidence, model, least_gain); };
    const bool has_rules = !evidence.is_bounded && evidence.trajectories >= fewest_for_rules;
    if (has_rules && best.divergence > bent_ridge) {
      if (std::optional<ChangeOfVariables> straight = search().with_curves())
        take_if_better(std::move(*straight), left_by_curves);
    }
    if (has_rules && best.divergence > deep_funnel) {
      if (std::optional<ChangeOfVariables> deeper = search().with_deep_funnels())
        take_if_better(std::move(*deeper));
    }
    for (int round = 0; has_rules && round < most_rounds && best.divergence > close_fit; ++round) {
      const double before = best.divergence;
      take_if_better(search().improved());
      if (best.divergence > small_progress * before) break;
    }
    divergence = best.divergence;
    progress = divergence / first;
    worst = worst_coordinates(best.residuals, most_searched);
    geometry = {std::move(change), std::move(best.metric)};
    if (lacks_axes()) searched_ = std::min(2 * searched_, most_searched);
  }

  /// Whether it kept most of the directions that it searched.
  bool lacks_axes() const { return 5 * geometry.metric.rank() > 3 * searched_; }
  bool has_run_out_of_axes() const { return searched_ == most_searched && lacks_axes(); }

  Geometry geometry;
  double divergence = infinity;  // on the visits that it was fitted to
  double progress = 0;           // that, over what it was before the rules were improved
  std::vector<Index> worst;      // coordinates

 private:
  static constexpr Index fewest_visits = 3;
  static constexpr double fewest_for_rules = 30;  // trajectories; fewer find chance parents
  /// The rounds end at a divergence that no trajectory would notice, or once they hardly lower it.
  static constexpr int most_rounds = 4;
  static constexpr double close_fit = 0.05, small_progress = 0.95;
  static constexpr double bent_ridge = 0.3, deep_funnel = 2;  // leave at least this divergence
  static constexpr double poor_fit = 0.2;                     // for each coordinate
  /// A few curves also help a little in a funnel, whose scale they then keep from being a parent.
  static constexpr double left_by_curves = 0.6;
  static constexpr double least_gain_ever = 0.002;

  double step_cost() const { return gradient_cost_ + geometry.cost(); }

  /// An axis must stand out from the largest that noise would give, and repay its work. One that
  /// halves or doubles a variance always does.
  double least_log_variance(double noise) const {
    constexpr double least = 0.15, most = 0.7;
    const double work = LearnedMetric::cost_of_axis(geometry.metric.sds.size()) / step_cost();
    return std::fmax(least, std::fmin(2 * std::sqrt(std::max(noise, work)), most));
  }

  /// The same rules, nearly, with their bends where the visits now are.
  ChangeOfVariables recentred(const Evidence& evidence, const Cloud& model) const {
    ChangeOfVariables change = geometry.change;
    for (Rule& rule : change.rules) {
      for (Rule::Scale& s : rule.scales) {
        s.centre = model.means[s.parent];
        s.sd = std::sqrt(mean_square(model.values, s.parent));
      }
      for (Rule::Location& l : rule.locations) {
        rule.intercept += l.weight * (model.means[l.parent] - l.centre);
        l.centre = model.means[l.parent];
      }
      if (rule.skewing.is_identity()) continue;
      Matrix own(model.values.rows(), 1);
      for (Index k = 0; k < own.rows(); ++k)
        own(k, 0) = rule.unscaled(evidence.visits[k]->position);
      rule.skewing.centre = centre_columns(own)[0];
      rule.skewing.sd = std::sqrt(mean_square(own, 0));
    }
    return change;
  }

  double gradient_cost_;
  Index searched_ = most_searched / 4;
};

}  // namespace fmala::detail
